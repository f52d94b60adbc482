import type { JSX } from "preact";
import { invalid } from "../../../src/model/errors.js";
import { Field, type Fields, Form } from "../parts/form.js";
import { Callout, Card, Head } from "../parts/page.js";
import { apiKey, setKey } from "../state/key.js";

export function SignIn(): JSX.Element {
  const signIn = (fields: Fields): void => {
    const key = fields("key")?.trim() ?? "";
    if (!/^[!-~]+$/.test(key)) throw invalid("key", "holds a character that no key has: paste it again");
    setKey(key, { keep: fields("keep") !== undefined });
  };
  return (
    <main class="sign-in">
      <Head title="Sign in to Baton" note="This server asks for an API key." />
      {apiKey.value !== undefined && <Callout tone="failed" title="The server refused that key" />}
      <Card>
        <Form onSubmit={signIn}>
          <Field label="API key" name="key" type="password" required autofocus />
          <label>
            <input type="checkbox" name="keep" /> Remember it in this browser
          </label>
          <button class="primary">Sign in</button>
        </Form>
      </Card>
    </main>
  );
}
