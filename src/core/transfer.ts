/** What the platform measured of a transfer that has ended. */
export interface Timing {
  /** The browser's own cache answered, so it says nothing of the network. */
  isCached?: boolean;
  /** In ms, from the request's first byte to the answer's. */
  wait?: number;
  /** Of the body, as it crossed the link. */
  bytes?: number;
}

/** One attempt's bytes on the link. Whoever sees them says so here, and the network learns from it. */
export interface Transfer {
  /** The headers have come. */
  answered(response: Response): void;
  received(bytes: number): void;
  /** The rest of the body goes to the caller, out of our sight. */
  handOver(): void;
  /** Says that a timing will follow the end. Returns the function that takes it. */
  expectTiming(): (timing: Timing) => void;
  end(isWhole: boolean): void;
  /** For how many ms nothing has come. Given the time that it is allowed, less what our other transfers explain. */
  silence(allowed?: number): number;
}
