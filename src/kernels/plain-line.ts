// The commonest line by far: two small integers and a short number, with one separator between them.
import { byteAt, countDigits, isLineEnd, readShortFloat, valueOfDigits, ZERO } from "./decimal";
import { COLON, LineFormat, ParsedId, ITEM, USER } from "./line-format";

export function hasPlainLines(format: LineFormat): bool {
  const isInOrder = format.userColumn == 0 && format.itemColumn == 1 && format.valueColumn == 2;
  return isInOrder && format.timeColumn < 0 && format.fewestFields <= 3 && format.separator != COLON;
}

/** Returns the address of the line end, or 0. It reads on regardless and decides once, which spares the branches. */
export function parsePlainLine(format: LineFormat, user: usize, line: usize): usize {
  const userDigits = countDigits(user);
  const item = user + userDigits + 1;
  const itemDigits = countDigits(item);
  const end = readShortFloat(item + itemDigits + 1, format.decimalMark, line);
  const userFits = readPlainId(format, user, userDigits, format.userIds, changetype<ParsedId>(line + USER));
  const itemFits = readPlainId(format, item, itemDigits, format.itemIds, changetype<ParsedId>(line + ITEM));
  if (!(userFits & itemFits & (<u32>(end != 0)))) return 0;
  return isLineEnd(byteAt(end)) ? end : 0;
}

/** 1 if the digits are a plain integer in range, and a separator follows them. */
function readPlainId(format: LineFormat, at: usize, digits: u32, ids: u32, id: ParsedId): u32 {
  const number = valueOfDigits(at, digits);
  id.code = number - format.idShift;
  const isPlain = (<u32>(digits == 1)) | ((<u32>(digits > 1)) & (<u32>(byteAt(at) != ZERO)));
  const isInRange = number - format.lowestId < ids;
  return isPlain & (<u32>isInRange) & (<u32>(byteAt(at + digits) == format.separator));
}
