"""Usage: parlayx.py WSDL_URL. Charges and refunds through Parlay X AmountCharging."""
import sys
from decimal import Decimal

import zeep

client = zeep.Client(sys.argv[1])


def charge(amount: str) -> dict[str, object]:
    return {"description": "Ringtone", "currency": "EUR", "amount": Decimal(amount)}


client.service.chargeAmount("tel:+15555550142", charge("2.50"), "p-1")
client.service.refundAmount("tel:+15555550142", charge("0.50"), "p-2")
for number, amount, reference in [("tel:+15555550142", "1000", "p-3"), ("tel:+15555550100", "1", "p-4")]:
    try:
        client.service.chargeAmount(number, charge(amount), reference)
    except zeep.exceptions.Fault as error:
        fault = client.get_element(error.detail[0].tag).parse(error.detail[0], client.wsdl.types)
        print(type(fault).__name__, fault.messageId, fault.variables)
