"""Charges with a WS-Security PasswordDigest. Usage: digest.py WSDL_URL"""
import sys

import zeep
from zeep.wsse.username import UsernameToken


def charge(reference, password, **token):
    client = zeep.Client(sys.argv[1], wsse=UsernameToken("shop", password, use_digest=True, **token))
    try:
        return client.service.ChargeAmount(msisdn="15555550142", amount="1.00", reference=reference).balance
    except zeep.exceptions.Fault as fault:
        return fault.code


print(charge("a", "pä55"), charge("b", "wrong"))
print(charge("c", "pä55", nonce="once"), charge("c", "pä55", nonce="once"), charge("d", "pä55", nonce="once"))
