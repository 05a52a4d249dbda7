package envelope

// Encoding12 is the namespace of SOAP 1.2's encoding.
const Encoding12 = "http://www.w3.org/2003/05/soap-encoding"

// Version is what differs between SOAP 1.1 and SOAP 1.2.
type Version struct {
	Namespace   string
	ContentType string
	// roleAttribute says whom a header is for; ourRoles are its values that mean this node.
	roleAttribute string
	ourRoles      []string
}

// The two versions.
var (
	SOAP11 = &Version{
		Namespace: "http://schemas.xmlsoap.org/soap/envelope/", ContentType: "text/xml; charset=utf-8",
		roleAttribute: "actor", ourRoles: []string{"", "http://schemas.xmlsoap.org/soap/actor/next"},
	}
	SOAP12 = &Version{
		Namespace: "http://www.w3.org/2003/05/soap-envelope", ContentType: "application/soap+xml; charset=utf-8",
		roleAttribute: "role", ourRoles: []string{"",
			"http://www.w3.org/2003/05/soap-envelope/role/next", "http://www.w3.org/2003/05/soap-envelope/role/ultimateReceiver"},
	}
)
