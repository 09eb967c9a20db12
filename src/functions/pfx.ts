/** The identity library takes a certificate only as PEM, while Data Factory's definitions hold PKCS#12. */
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { Socket } from 'node:net';
import { createSecureContext, TLSSocket } from 'node:tls';

/** The object identifier of pkcs8ShroudedKeyBag, in DER. */
const KEY_BAG = Buffer.from('060b2a864886f70d010c0a0102', 'hex');

/** Node's TLS reads PKCS#12 but does not give the key back. The key's bag holds plain encrypted PKCS#8, though. */
function readKey(pfx: Buffer, passphrase: string): KeyObject {
  const bag = pfx.indexOf(KEY_BAG);
  if (bag < 0) throw new Error('It has no private key.');
  // The key follows a tag and a length. The length's first byte tells how many more it has.
  const lengthAt = bag + KEY_BAG.length + 1;
  const keyAt = lengthAt + 1 + Math.max(pfx.readUInt8(lengthAt) - 0x80, 0);
  return createPrivateKey({ key: pfx.subarray(keyAt), format: 'der', type: 'pkcs8', passphrase });
}

/** The certificate and its unencrypted key, from base64 of either PKCS#12 or PEM. */
export function convertToPem(base64: string, passphrase: string = ''): string {
  const bytes = Buffer.from(base64, 'base64');
  const isPem = bytes.includes('-----BEGIN ');
  try {
    const secureContext = createSecureContext({
      passphrase,
      ...(isPem ? { cert: bytes, key: bytes } : { pfx: bytes }),
    });
    // It is never connected.
    const socket = new TLSSocket(new Socket(), { secureContext });
    const certificate = socket.getX509Certificate();
    socket.destroy();
    const key = isPem ? createPrivateKey({ key: bytes, passphrase }) : readKey(bytes, passphrase);
    if (!certificate?.checkPrivateKey(key)) throw new Error('The key belongs to another certificate.');
    return certificate.toString() + key.export({ format: 'pem', type: 'pkcs8' }).toString();
  } catch (error) {
    throw new Error(
      "The service principal's certificate cannot be read. Check its password, and that pfx is the base64 of a PKCS#12 or PEM file with the private key. " +
        'Convert a file with an old cipher, such as RC2, by "openssl pkcs12 -legacy -nodes -in old.pfx -out new.pem".',
      { cause: error },
    );
  }
}
