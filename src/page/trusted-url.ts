interface Policy {
  createScriptURL(url: string): string;
}

declare const trustedTypes: { createPolicy(name: string, rules: Policy): Policy };

const AS_IT_IS: Policy = { createScriptURL: (url) => url };
let policy: Policy | undefined;

/** The worker's URL, as a page under Trusted Types needs it. */
export function trustedUrl({ href }: URL): string {
  try {
    policy ??= trustedTypes.createPolicy('steadyfetch', AS_IT_IS);
  } catch {
    // The browser has none, or the page does not allow this name. Its default policy may yet accept the URL.
    policy = AS_IT_IS;
  }
  return policy.createScriptURL(href);
}
