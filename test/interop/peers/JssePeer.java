import java.io.*;
import java.net.*;
import java.nio.file.*;
import java.security.*;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.*;
import javax.net.ssl.*;

/**
 * JSSE as a peer, for any number of connections. Each line of input asks for one, in fields that tabs separate:
 * id, port (0 to be the server), protocols, suite, certificate file, key file ("-" for none), whether to demand a
 * certificate. The peer echoes one line and closes. Ids that are the same up to a "/" share their sessions.
 */
public class JssePeer {
  static final char[] PASSWORD = {};
  static final Map<String, SSLContext> contexts = new HashMap<>();

  public static void main(String[] args) throws Exception {
    // The old versions are turned on for this process. Whatever else the installation forbids stays forbidden.
    String disabled = Security.getProperty("jdk.tls.disabledAlgorithms");
    Security.setProperty("jdk.tls.disabledAlgorithms", disabled.replaceAll("\\b(SSLv3|TLSv1|TLSv1\\.1),\\s*", ""));
    var input = new BufferedReader(new InputStreamReader(System.in));
    System.out.println(String.join(" ", SSLContext.getDefault().getDefaultSSLParameters().getCipherSuites()));
    System.out.println("ready");
    for (String line; (line = input.readLine()) != null; ) {
      String[] fields = line.split("\t");
      String link = fields[0].split("/")[0];
      if (!contexts.containsKey(link)) contexts.put(link, context(args[0], fields[4], fields[5]));
      SSLContext context = contexts.get(link);
      new Thread(() -> converse(context, fields)).start();
    }
    System.exit(0);
  }

  static void converse(SSLContext context, String[] fields) {
    String id = fields[0];
    int port = Integer.parseInt(fields[1]);
    try (SSLSocket socket = port == 0 ? accept(context, id) : connect(context, port)) {
      SSLParameters parameters = socket.getSSLParameters();
      parameters.setProtocols(fields[2].split(","));
      if (!fields[3].equals("-")) parameters.setCipherSuites(new String[] {fields[3]});
      if (port == 0) parameters.setNeedClientAuth(Boolean.parseBoolean(fields[6]));
      else parameters.setEndpointIdentificationAlgorithm("HTTPS");
      socket.setSSLParameters(parameters);
      socket.setTcpNoDelay(true);
      String line = new BufferedReader(new InputStreamReader(socket.getInputStream())).readLine();
      socket.getOutputStream().write((line + "\n").getBytes());
    } catch (Exception error) {
      System.out.println(id + " failed: " + error);
    }
  }

  static SSLSocket accept(SSLContext context, String id) throws IOException {
    try (var listener = context.getServerSocketFactory().createServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      System.out.println(id + " port " + listener.getLocalPort() + ".");
      return (SSLSocket) listener.accept();
    }
  }

  static SSLSocket connect(SSLContext context, int port) throws IOException {
    return (SSLSocket) context.getSocketFactory().createSocket(new Socket("127.0.0.1", port), "localhost", port, true);
  }

  static SSLContext context(String rootsFile, String certFile, String keyFile) throws Exception {
    KeyStore roots = KeyStore.getInstance("JKS");
    roots.load(null, null);
    for (Certificate root : certificates(rootsFile)) roots.setCertificateEntry("root" + roots.size(), root);
    var trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(roots);

    KeyStore identity = KeyStore.getInstance("JKS");
    identity.load(null, null);
    if (!certFile.equals("-")) {
      Certificate[] chain = certificates(certFile);
      byte[] der = Base64.getMimeDecoder().decode(Files.readString(Path.of(keyFile)).replaceAll("-----.*-----", ""));
      var factory = KeyFactory.getInstance(chain[0].getPublicKey().getAlgorithm());
      identity.setKeyEntry("own", factory.generatePrivate(new PKCS8EncodedKeySpec(der)), PASSWORD, chain);
    }
    var keys = KeyManagerFactory.getInstance("SunX509");
    keys.init(identity, PASSWORD);

    SSLContext context = SSLContext.getInstance("TLS");
    context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
    return context;
  }

  static Certificate[] certificates(String file) throws Exception {
    try (var stream = new FileInputStream(file)) {
      return CertificateFactory.getInstance("X.509").generateCertificates(stream).toArray(new Certificate[0]);
    }
  }
}
