// Logging in, and sending commands, which need a login.

import { get, post, saveToken } from "./api.js";
import { byId, toast } from "./dom.js";

let session = {};
let pendingLogin;

/** Whether this browser may see the rig. */
export async function checkSession() {
  session = await get("login");
  const textContent = session.operator ? "Log out" : "Log in";
  Object.assign(byId("session"), { textContent, hidden: false });
  return Boolean(session.operator) || !session.needed_to_view;
}

/** Resolves to whether the operator logged in. */
export function askToLogIn() {
  pendingLogin ??= new Promise((resolve) => {
    byId("no-password").hidden = session.has_password;
    byId("login-problem").textContent = "";
    byId("login").showModal();
    byId("login").onclose = () => {
      pendingLogin = null;
      byId("password").value = "";
      resolve(Boolean(session.operator));
    };
  });
  return pendingLogin;
}

/** Resolves to whether the rig accepted it. Either way, the operator sees the answer. */
export async function sendCommand(route, body) {
  try {
    if (!session.operator) await checkSession();
    if (!session.operator && !(await askToLogIn())) return false;
    toast((await post(route, typeof body === "function" ? body() : body)).text);
    return true;
  } catch (error) {
    if (error.status === 401 && session.operator) {
      session.operator = null; // the login has ended
      return sendCommand(route, body);
    }
    toast(error.message, true);
    return false;
  }
}

byId("login-form").onsubmit = async (event) => {
  event.preventDefault();
  const login = { password: byId("password").value, name: byId("operator").value };
  try {
    saveToken((await post("login", login)).token);
    await checkSession();
    byId("login").close();
  } catch (error) {
    byId("login-problem").textContent = error.message;
  }
};

byId("login-cancel").onclick = () => byId("login").close();

byId("session").onclick = async () => {
  await checkSession().catch(() => {});
  if (!session.operator) return askToLogIn();
  await post("logout").catch(() => {});
  saveToken(null);
  location.reload();
};
