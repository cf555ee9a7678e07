/** A route for Workbox's and Serwist's routers. */
export interface Handler {
  /** Whether steadyfetch takes this request. It also notes the writes that it does not take. */
  match(context: { request: Request; event?: ExtendableEvent }): boolean;
  handle(context: { request: Request; event: ExtendableEvent }): Promise<Response>;
}
