"""Usage: header.py WSDL_URL. Prints a response header, and the code of a fault."""
import sys

import zeep

service = zeep.Client(sys.argv[1]).service
response = service.Op("1")
print(response.header.h, response.body.out)
try:
    service.Op("bad")
except zeep.exceptions.Fault as error:
    print(error.code)
