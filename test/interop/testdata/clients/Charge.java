import generated.*;
import java.math.BigDecimal;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Holder;
import javax.xml.ws.soap.MTOMFeature;

/** Charges an account, and then too much, through the classes that wsimport generated. */
public class Charge {
    public static void main(String[] args) throws Exception {
        Tollbridge port = new TollbridgeService().getTollbridgeSoap(new MTOMFeature());
        ((BindingProvider) port).getRequestContext().put(BindingProvider.USERNAME_PROPERTY, "shop");
        ((BindingProvider) port).getRequestContext().put(BindingProvider.PASSWORD_PROPERTY, "secret");
        Holder<String> reference = new Holder<>("\u00e9-1");
        Holder<BigDecimal> balance = new Holder<>();
        port.chargeAmount("15555550142", new Holder<>(new BigDecimal("1.25")), reference, balance, new Holder<>(), new Holder<>(), new Holder<>());
        System.out.println("balance " + balance.value + " " + reference.value);
        try {
            port.chargeAmount("15555550142", new Holder<>(new BigDecimal("1000")), new Holder<>("\u00e9-2"), balance, new Holder<>(), new Holder<>(), new Holder<>());
        } catch (ChargingFault_Exception error) {
            System.out.println("fault " + error.getFaultInfo().getCode() + " " + (error.getFaultInfo().getResultCode() + 1));
        }
    }
}
