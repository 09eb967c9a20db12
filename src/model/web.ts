import type { Template } from './template';

export type WebMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS' | 'HEAD' | 'TRACE';

/** A password or a certificate in an activity's `authentication`. */
export type WebSecret =
  | { kind: 'template'; value: Template }
  | { kind: 'keyVault'; vault: string; secretName: Template; secretVersion?: Template }
  | { kind: 'appSetting'; name: string };

/** A `pfx` is base64. `resource` is the audience of the token. */
export type WebAuthentication =
  | { kind: 'basic'; userName: Template; password: WebSecret }
  | { kind: 'clientCertificate'; pfx: WebSecret; password?: WebSecret }
  /** The Function App's own identity, or the user-assigned one that is named. */
  | { kind: 'managedIdentity'; resource: Template; resourceId?: string }
  /** With `pfx`, the password is that certificate's. */
  | {
      kind: 'servicePrincipal';
      resource: Template;
      tenant: Template;
      clientId: Template;
      password?: WebSecret;
      pfx?: WebSecret;
    };
