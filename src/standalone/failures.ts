// What Node says about a failed fetch. A browser says nothing.

const LASTING_CODES =
  /CERT|^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|UNSUPPORTED_PROTOCOL)|^UNABLE_TO_VERIFY|^ERR_INVALID_|^UND_ERR_(INVALID_ARG|NOT_SUPPORTED|REQ_CONTENT_LENGTH_MISMATCH|HEADERS_OVERFLOW)/;
const LASTING_MESSAGES = /^(bad port|bad redirect|integrity mismatch)/;

/** Node wraps every reason in the same "fetch failed". Unwrapped, `error.cause.code` reads as it does natively. */
export const reasonOf = (error: unknown): unknown =>
  error instanceof TypeError && error.message === 'fetch failed' ? (error.cause ?? error) : error;

export function cannotHeal(cause: unknown): boolean {
  const { code = '', message = '' } = Object(cause) as { code?: string; message?: string };
  return LASTING_CODES.test(code) || LASTING_MESSAGES.test(message);
}
