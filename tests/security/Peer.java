import java.io.*;
import java.nio.file.*;
import java.security.*;
import java.security.cert.*;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.*;
import javax.xml.crypto.dom.DOMStructure;
import javax.xml.crypto.dsig.*;
import javax.xml.crypto.dsig.dom.*;
import javax.xml.crypto.dsig.keyinfo.*;
import javax.xml.crypto.dsig.spec.*;
import javax.xml.parsers.*;
import javax.xml.transform.*;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.w3c.dom.*;

/** Signs and verifies with the JDK. Reads one request a line, as tab-separated name=value. */
public class Peer {
    static final XMLSignatureFactory FACTORY = XMLSignatureFactory.getInstance("DOM");
    static final String XMLNS = "http://www.w3.org/2000/xmlns/";
    static final String PROVIDER = "org.jcp.xml.dsig.internal.dom.SignatureProvider";

    public static void main(String[] arguments) throws IOException {
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
        for (String line; (line = input.readLine()) != null; ) {
            Map<String, String> request = new HashMap<>();
            for (String pair : line.split("\t")) {
                String[] parts = pair.split("=", 2);
                request.put(parts[0], parts[1]);
            }
            try {
                System.out.println(request.containsKey("key") ? sign(request) : verify(request));
            } catch (Exception error) {
                System.out.println("error " + error.toString().replace('\n', ' '));
            }
        }
    }

    static boolean verify(Map<String, String> request) throws Exception {
        Document document = parser().parse(new File(request.get("in")));
        PublicKey key = certificates(request).get(0).getPublicKey();
        DOMValidateContext context = new DOMValidateContext(key, first(document, "Signature"));
        context.setIdAttributeNS(first(document, "Object"), null, "Id");
        boolean sha1 = first(document, "SignatureMethod").getAttribute("Algorithm").endsWith("sha1");
        context.setProperty("org.jcp.xml.dsig.secureValidation", !sha1);
        if (isBrainpool(key)) context.setProperty(PROVIDER, new BouncyCastleProvider());
        try {
            return FACTORY.unmarshalXMLSignature(context).validate(context);
        } catch (XMLSignatureException wrongKind) {
            return false;
        }
    }

    static boolean sign(Map<String, String> request) throws Exception {
        Document document = parser().newDocument();
        Node parent = wrapper(document, request);
        Element message = parser().parse(new File(request.get("in"))).getDocumentElement();
        XMLObject object = FACTORY.newXMLObject(
            List.of(new DOMStructure(document.importNode(message, true))), "signed", null, null);

        String c14n = request.get("c14n");
        ExcC14NParameterSpec prefixes = request.get("prefixes").isEmpty() ? null
            : new ExcC14NParameterSpec(List.of(request.get("prefixes").split(" ")));
        List<Transform> transforms = request.get("transform").equals("True")
            ? List.of(FACTORY.newTransform(c14n, prefixes)) : null;
        Reference reference = FACTORY.newReference(
            "#signed", FACTORY.newDigestMethod(request.get("digest"), null), transforms, null, null);
        SignedInfo info = FACTORY.newSignedInfo(
            FACTORY.newCanonicalizationMethod(c14n, prefixes),
            FACTORY.newSignatureMethod(request.get("method"), null), List.of(reference));

        List<X509Certificate> chain = certificates(request);
        PublicKey own = chain.get(0).getPublicKey();
        PrivateKey key = KeyFactory.getInstance(own.getAlgorithm())
            .generatePrivate(new PKCS8EncodedKeySpec(pemBody(request.get("key"))));
        DOMSignContext context = new DOMSignContext(key, parent);
        context.setDefaultNamespacePrefix(request.get("prefix"));
        if (isBrainpool(own)) context.setProperty(PROVIDER, new BouncyCastleProvider());
        FACTORY.newXMLSignature(info, keyInfo(request, chain), List.of(object), null, null)
            .sign(context);

        Transformer writer = TransformerFactory.newInstance().newTransformer();
        writer.setOutputProperty(OutputKeys.ENCODING, request.get("encoding"));
        writer.transform(new DOMSource(document), new StreamResult(new File(request.get("out"))));
        return true;
    }

    static Node wrapper(Document document, Map<String, String> request) {
        if (request.get("wrapper").equals("bare")) return document;
        String namespace = request.get("wrapper").equals("plain") ? null
            : "http://xpass.bsi.bund.de/schema/xpassTSSub.xsd";
        Element wrapper = document.createElementNS(namespace, "dataSig");
        if (namespace != null) wrapper.setAttributeNS(XMLNS, "xmlns", namespace);
        if (!request.get("lang").isEmpty()) {
            wrapper.setAttributeNS(
                "http://www.w3.org/XML/1998/namespace", "xml:lang", request.get("lang"));
        }
        return document.appendChild(wrapper);
    }

    static KeyInfo keyInfo(Map<String, String> request, List<X509Certificate> chain)
            throws KeyException {
        KeyInfoFactory factory = FACTORY.getKeyInfoFactory();
        X509Data data = factory.newX509Data(chain);
        return switch (request.get("key_info")) {
            case "none" -> null;
            case "key-value" -> factory.newKeyInfo(
                List.of(data, factory.newKeyValue(chain.get(0).getPublicKey())));
            default -> factory.newKeyInfo(List.of(data));
        };
    }

    static List<X509Certificate> certificates(Map<String, String> request) throws Exception {
        try (InputStream file = new FileInputStream(request.get("cert"))) {
            return CertificateFactory.getInstance("X.509").generateCertificates(file).stream()
                .map(X509Certificate.class::cast).toList();
        }
    }

    static byte[] pemBody(String path) throws IOException {
        String pem = Files.readString(Path.of(path));
        return Base64.getMimeDecoder().decode(pem.replaceAll("-----[A-Z ]+-----", ""));
    }

    /** JDK 17 reads such keys, but leaves their arithmetic to Bouncy Castle. */
    static boolean isBrainpool(PublicKey key) {
        return key.toString().contains("brainpool");
    }

    static Element first(Document document, String name) {
        return (Element) document.getElementsByTagNameNS(XMLSignature.XMLNS, name).item(0);
    }

    static DocumentBuilder parser() throws ParserConfigurationException {
        return DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder();
    }
}
