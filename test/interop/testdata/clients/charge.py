"""Usage: charge.py WSDL_URL PORT_NAME. Charges an account, and then too much."""
import sys
from decimal import Decimal

import zeep
from zeep.wsa import WsAddressingPlugin
from zeep.wsse.username import UsernameToken

client = zeep.Client(sys.argv[1], port_name=sys.argv[2], wsse=UsernameToken("shop", "secret"), plugins=[WsAddressingPlugin()])
receipt = client.service.ChargeAmount(msisdn="15555550142", amount=Decimal("1.25"), reference="é-1")
assert isinstance(receipt.balance, Decimal)
print("balance", receipt.balance, receipt.reference)
try:
    client.service.ChargeAmount(msisdn="15555550142", amount=Decimal("1000"), reference="é-2")
except zeep.exceptions.Fault as error:
    fault = client.get_element(error.detail[0].tag).parse(error.detail[0], client.wsdl.types)
    print("fault", fault.code, fault.resultCode + 1)
