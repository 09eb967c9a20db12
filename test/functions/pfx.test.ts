import { createEntraCredential } from '../../src/functions/entra';
import { convertToPem } from '../../src/functions/pfx';
import { createCertificate } from '../services/web/support';

/** The library is replaced, so that Entra ID is never called. Its token tells what it was given. */
jest.mock('../../src/functions/identity-library', () => ({
  ClientCertificateCredential: function (...given: unknown[]) {
    return { getToken: async () => ({ token: given }) };
  },
}));

const TRIPLE_DES = '-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1';
const { key, cert, files } = createCertificate(
  '-passout pass:right',
  '-passout pass:',
  `${TRIPLE_DES} -passout pass:right`,
  `${TRIPLE_DES} -passout pass:`,
);

test.each([
  ['AES', files[0], 'right'],
  ['AES without a password', files[1], undefined],
  ['Triple DES', files[2], 'right'],
  ['Triple DES without a password', files[3], undefined],
  ['PEM', btoa(key + cert), undefined],
])('the library gets the certificate and its key from %s', async (_, pfx, password) => {
  const credential = createEntraCredential({
    kind: 'servicePrincipalCertificate',
    tenantId: 't',
    clientId: 'c',
    pfx,
    password,
  });
  expect(await credential.getToken('scope')).toEqual({ token: ['t', 'c', { certificate: cert + key }] });
});

test.each([
  ['a wrong password', files[0]],
  ['another kind of file', 'AAAA'],
  ['no key', btoa(cert)],
])('%s is explained', (_, pfx) => {
  expect(() => convertToPem(pfx, 'wrong')).toThrow(
    "The service principal's certificate cannot be read. Check its password",
  );
});
