// Runs oidc-provider on a free port of loopback, and prints its issuer. The argument is JSON:
// {"client": {...its registration}, "people": {"user name": {...claims}}}. There are no passwords.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const { client, people } = JSON.parse(process.argv[2]);
const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

const provider = new Provider(issuer, {
  clients: [client],
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: [randomUUID()] },
  claims: { openid: ["sub"], profile: ["name", "xpass_rights", "xpass_branch"] },
  pkce: { required: () => true },
  // Its own pages would load a font from the internet.
  features: { devInteractions: { enabled: false } },
  renderError: (context, said) => (context.body = said),
  findAccount: (_, sub) => people[sub] && { accountId: sub, claims: () => ({ sub, ...people[sub] }) },
  // A town's own program needs no consent.
  async loadExistingGrant({ oidc }) {
    const grant = new provider.Grant({ accountId: oidc.account.accountId, clientId: client.client_id });
    grant.addOIDCScope("openid profile");
    await grant.save();
    return grant;
  },
});

const PAGE = `<!doctype html><title>Provider</title>
<form method="post"><label>User <input name="user"></label><button>Sign in</button></form>`;

const usual = provider.callback();
server.on("request", async (request, response) => {
  if (!request.url.startsWith("/interaction/")) return usual(request, response);
  if (request.method === "GET") return response.setHeader("Content-Type", "text/html").end(PAGE);
  const accountId = new URLSearchParams(await text(request)).get("user");
  await provider.interactionFinished(request, response, { login: { accountId } });
});
console.log(`issuer ${issuer}`);
