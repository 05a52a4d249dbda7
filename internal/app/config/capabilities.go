package config

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
)

// none is the value of a list that is to be empty, where leaving it out gives a default.
const none = "none"

// capabilities reads what the capabilities exchange says in place of its defaults.
func (s *settings) capabilities(o *peer.Options) {
	o.ProductName = s.text("product_name", "")
	for _, text := range s.list("host_ip_address", "") {
		address, err := netip.ParseAddr(strings.Trim(text, "[]"))
		if err != nil || address.IsUnspecified() || address.Zone() != "" {
			s.fail("host_ip_address", "%q is not an IP address such as 192.0.2.7", text)
		}
		o.HostAddresses = append(o.HostAddresses, address)
	}
	if s.text("supported_vendor_id", "") == none {
		o.SupportedVendors = []uint32{}
	} else {
		o.SupportedVendors = s.applicationIDs("supported_vendor_id", "")
	}
	const key = "vendor_specific_application_id"
	if s.text(key, "") == none {
		o.VendorApplications = []peer.VendorApplication{}
		return
	}
	for _, text := range s.list(key, "") {
		application, ok := parseVendorApplication(text)
		if !ok {
			s.fail(key, "%q is not APPLICATION, VENDOR:APPLICATION or VENDOR:APPLICATION:acct, such as 10415:4", text)
		}
		o.VendorApplications = append(o.VendorApplications, application)
	}
}

func parseVendorApplication(text string) (peer.VendorApplication, bool) {
	text, accounting := strings.CutSuffix(text, ":acct")
	vendorText, idText, hasVendor := strings.Cut(text, ":")
	if !hasVendor {
		vendorText = strconv.Itoa(codec.Vendor3GPP)
		idText = text
	}
	vendor, vendorErr := strconv.ParseUint(vendorText, 10, 32)
	id, idErr := strconv.ParseUint(idText, 10, 32)
	return peer.VendorApplication{Vendor: uint32(vendor), ID: uint32(id), Accounting: accounting}, vendorErr == nil && idErr == nil
}
