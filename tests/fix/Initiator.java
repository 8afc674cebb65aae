// QuickFIX/J as a broker's engine: `java Initiator.java SETTINGS KEY [EXTENSION_PACK]`. See `engines.py`.

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import quickfix.*;

public class Initiator extends ApplicationAdapter {
    static String[] arguments;
    static SessionID id;

    static synchronized void tell(String kind, Object message) {
        byte[] line = (kind + " " + message.toString().replace('\n', ' ') + "\n").getBytes(StandardCharsets.ISO_8859_1);
        System.out.write(line, 0, line.length);
        System.out.flush();
    }

    @Override public void onCreate(SessionID session) { id = session; }
    @Override public void onLogon(SessionID session) { tell("logon", ""); }
    @Override public void onLogout(SessionID session) { tell("logout", ""); }
    @Override public void fromAdmin(Message message, SessionID session) { tell("got", message); }
    @Override public void fromApp(Message message, SessionID session) { tell("got", message); }
    @Override public void toApp(Message message, SessionID session) { tell("sent", message); }

    @Override public void toAdmin(Message message, SessionID session) {
        if (message.getHeader().getOptionalString(35).orElse("").equals("A")) {
            message.setString(554, arguments[1]);
            if (arguments.length > 2) message.setString(1407, arguments[2]);
        }
        tell("sent", message);
    }

    public static void main(String[] given) throws Exception {
        arguments = given;
        SessionSettings settings = new SessionSettings(given[0]);
        SocketInitiator initiator = new SocketInitiator(
            new Initiator(), new FileStoreFactory(settings), settings, new SLF4JLogFactory(settings), new DefaultMessageFactory());
        initiator.start();
        Session session = Session.lookupSession(id);
        DataDictionary transport = session.getDataDictionaryProvider().getSessionDataDictionary(id.getBeginString());
        DataDictionary application = id.isFIXT() ? new DataDictionary("FIX50SP2.xml") : transport;
        BufferedReader lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.ISO_8859_1));
        for (String line; (line = lines.readLine()) != null; ) {
            if (line.equals("skip")) {
                session.setNextSenderMsgSeqNum(session.getExpectedSenderNum() + 1);
            } else if (line.equals("rewind")) {
                session.setNextTargetMsgSeqNum(2);
            } else {
                Message message = new Message();
                message.fromString(line, transport, application, false);
                Session.sendToTarget(message, id);
            }
        }
        initiator.stop();
        System.exit(0);
    }
}
