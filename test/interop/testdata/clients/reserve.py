"""Usage: reserve.py WSDL_URL. Reserves, extends, charges twice and releases through Parlay X ReserveAmountCharging."""
import sys
from decimal import Decimal

import zeep

service = zeep.Client(sys.argv[1]).service


def charge(amount: str) -> dict[str, object]:
    return {"description": "A film", "currency": "EUR", "amount": Decimal(amount)}


reservation = service.reserveAmount("tel:+15555550142", charge("5.00"))
service.reserveAdditionalAmount(reservation, charge("2.50"))
service.chargeReservation(reservation, charge("1.25"), "part-1")
service.chargeReservation(reservation, charge("1.25"), "part-1")
service.chargeReservation(reservation, charge("6.00"), "part-2")
service.releaseReservation(reservation)
try:
    service.chargeReservation(reservation, charge("0.25"), "part-3")
except zeep.exceptions.Fault as error:
    print(error.message)
