package peer

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
)

// capabilities is the content of our CER and CEA.
func (c *Client) capabilities(local []netip.Addr) (avps []*diam.AVP) {
	o := &c.options
	addresses, vendors := o.HostAddresses, o.SupportedVendors
	if len(addresses) == 0 {
		addresses = local
	}
	if vendors == nil {
		vendors = []uint32{codec.Vendor3GPP}
	}
	for _, address := range addresses {
		avps = append(avps, diam.NewAVP(avp.HostIPAddress, avp.Mbit, 0, codec.IPAddress(address.Unmap())))
	}
	avps = append(avps, unsigned(avp.VendorID, o.VendorID),
		diam.NewAVP(avp.ProductName, 0, 0, datatype.UTF8String(cmp.Or(o.ProductName, productName))))
	avps = append(avps, c.originState...)
	for _, id := range vendors {
		avps = append(avps, unsigned(avp.SupportedVendorID, id))
	}
	for _, id := range o.AuthApplications {
		avps = append(avps, unsigned(avp.AuthApplicationID, id))
	}
	for _, id := range o.AcctApplications {
		avps = append(avps, unsigned(avp.AcctApplicationID, id))
	}
	for _, application := range o.vendorApplications() {
		avps = append(avps, application.avp())
	}
	return append(avps, diam.NewAVP(avp.FirmwareRevision, 0, 0, datatype.Unsigned32(firmwareRevision)))
}

func (o *Options) vendorApplications() (all []VendorApplication) {
	if o.VendorApplications != nil {
		return o.VendorApplications
	}
	// 3GPP's specifications ask for this form; some servers read only the plain one.
	for _, id := range o.AuthApplications {
		if id >= firstVendorApplication && id != relayApplication {
			all = append(all, VendorApplication{Vendor: codec.Vendor3GPP, ID: id})
		}
	}
	return all
}

// Applications lists all that are advertised, in either form.
func (o *Options) Applications() (auth, acct []uint32) {
	auth = slices.Clone(o.AuthApplications)
	acct = slices.Clone(o.AcctApplications)
	for _, application := range o.VendorApplications {
		if application.Accounting {
			acct = append(acct, application.ID)
		} else {
			auth = append(auth, application.ID)
		}
	}
	return auth, acct
}

func (v VendorApplication) avp() *diam.AVP {
	code := uint32(avp.AuthApplicationID)
	if v.Accounting {
		code = avp.AcctApplicationID
	}
	return diam.NewAVP(avp.VendorSpecificApplicationID, avp.Mbit, 0, &diam.GroupedAVP{AVP: []*diam.AVP{unsigned(avp.VendorID, v.Vendor), unsigned(code, v.ID)}})
}

// advertised lists the applications in a CER or CEA, including those inside Vendor-Specific-Application-Id.
func advertised(avps codec.AVPs) []uint32 {
	var ids []uint32
	for a := range avps.All() {
		switch {
		case a.Vendor != 0:
		case (a.Code == avp.AuthApplicationID || a.Code == avp.AcctApplicationID) && len(a.Data) == 4:
			ids = append(ids, binary.BigEndian.Uint32(a.Data))
		case a.Code == avp.VendorSpecificApplicationID:
			for _, code := range []uint32{avp.AuthApplicationID, avp.AcctApplicationID} {
				if id, ok := codec.AVPs(a.Data).Uint32(code); ok {
					ids = append(ids, id)
				}
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
