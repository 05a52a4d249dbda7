package soap

// encoding12 is the namespace of SOAP 1.2's encoding.
const encoding12 = "http://www.w3.org/2003/05/soap-encoding"

// version is what differs between SOAP 1.1 and SOAP 1.2.
type version struct {
	namespace   string
	contentType string
	// roleAttribute says whom a header is for; ourRoles are its values that mean this node.
	roleAttribute string
	ourRoles      []string
}

var (
	soap11 = &version{
		namespace: "http://schemas.xmlsoap.org/soap/envelope/", contentType: "text/xml; charset=utf-8",
		roleAttribute: "actor", ourRoles: []string{"", "http://schemas.xmlsoap.org/soap/actor/next"},
	}
	soap12 = &version{
		namespace: "http://www.w3.org/2003/05/soap-envelope", contentType: "application/soap+xml; charset=utf-8",
		roleAttribute: "role", ourRoles: []string{"",
			"http://www.w3.org/2003/05/soap-envelope/role/next", "http://www.w3.org/2003/05/soap-envelope/role/ultimateReceiver"},
	}
)
