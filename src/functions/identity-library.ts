/** Named here so that the bundle leaves out the library's other credentials, which a dynamic import would keep. */
export {
  ClientCertificateCredential,
  ClientSecretCredential,
  ManagedIdentityCredential,
} from '@azure/identity';
