export async function sha256(parts: Iterable<string | Uint8Array>): Promise<string> {
  const hash = (await import("node:crypto")).createHash("sha256");
  for (const part of parts) hash.update(part);
  return hash.digest("hex");
}
