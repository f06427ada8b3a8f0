import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.Security;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.Base64;
import java.util.Scanner;
import xpass.client.ApiClient;
import xpass.client.api.OfficeApi;
import xpass.client.model.*;

/**
 * The clerk's workstation: shows a draft's Bestellschein, and signs it with a PKCS#11 token.
 *
 * <p>Arguments: the service's address, the authority, the draft's key, the PKCS#11 module, and the
 * label of the certificate on the token in its first slot. The API key is in XPASS_API_KEY, and
 * needs the rights read and sign.
 */
public class SignWithToken {
    public static void main(String[] arguments) throws Exception {
        String authority = arguments[1], draftKey = arguments[2], module = arguments[3], label = arguments[4];
        String clerk = URLEncoder.encode(System.getProperty("user.name"), StandardCharsets.UTF_8);
        ApiClient client = new ApiClient();
        client.updateBaseUri(arguments[0]);
        String apiKey = System.getenv("XPASS_API_KEY");
        client.setRequestInterceptor(request -> request.header("Authorization", "Bearer " + apiKey));
        OfficeApi api = new OfficeApi(client);

        for (Draft draft : api.getDraft(authority, draftKey, "de").getDrafts()) {
            System.out.println(draft.getSlip());
            System.out.println("Enter the PIN to sign this order:");
            char[] pin = System.console() != null
                    ? System.console().readPassword()
                    : new Scanner(System.in).nextLine().toCharArray();
            Provider token = Security.getProvider("SunPKCS11").configure("--name=card\nlibrary=" + module);
            KeyStore store = KeyStore.getInstance("PKCS11", token);
            store.load(null, pin);

            ToSignRequest signer = new ToSignRequest();
            for (Certificate certificate : store.getCertificateChain(label)) {
                String text = Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(certificate.getEncoded());
                signer.addCertificatesItem("-----BEGIN CERTIFICATE-----\n" + text + "\n-----END CERTIFICATE-----\n");
            }
            ToSignResult asked = api.toSign(authority, draftKey, signer, clerk, "de");

            Signature signature = signatureFor(asked.getAlgorithm(), token);
            signature.initSign((PrivateKey) store.getKey(label, null));
            signature.update(asked.getData());
            SendRequest signed = new SendRequest().signature(signature.sign());
            if (asked.getComplaintData() != null) {
                signature.update(asked.getComplaintData());
                signed.complaintSignature(signature.sign());
            }
            for (SentMessage order : api.send(authority, draftKey, signed, clerk, "de").getOrders()) {
                System.out.println("Ordered as " + order.getNumber());
            }
        }
    }

    static Signature signatureFor(ToSignResult.AlgorithmEnum algorithm, Provider token) throws Exception {
        return switch (algorithm) {
            case RSA_SHA256 -> Signature.getInstance("SHA256withRSA", token);
            case ECDSA -> Signature.getInstance("SHA256withECDSA", token);
            case RSA_PSS -> {
                Signature pss = Signature.getInstance("SHA256withRSASSA-PSS", token);
                pss.setParameter(new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1));
                yield pss;
            }
            default -> throw new IllegalArgumentException("This program does not sign with " + algorithm);
        };
    }
}
