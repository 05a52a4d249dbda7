package codec

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
)

// Cx and Sh, both 3GPP's, each have an AVP named User-Data.
const (
	userData      = "User-Data"
	applicationSh = 16777217
)

var cxUserData, shUserData = avpKey{Vendor3GPP, 606}, avpKey{Vendor3GPP, 702}

// fileEntry is where a dictionary file defines an AVP.
type fileEntry struct {
	name        string
	key         avpKey
	application uint32
	path        string
	line        int
}

// For returns the dictionary as a message of this application uses it.
func (d *Dictionary) For(application uint32) *Dictionary {
	if view := d.views[application]; view != nil {
		return view
	}
	return d
}

// makeViews must come last. Only Sh and the applications that files name can read a name in a way of their own.
func (d *Dictionary) makeViews() {
	d.views = map[uint32]*Dictionary{applicationSh: nil}
	for _, entry := range d.fromFiles {
		d.views[entry.application] = nil
	}
	delete(d.views, 0)
	for application := range d.views {
		view := *d
		view.application = application
		d.views[application] = &view
	}
}

// ByName returns the AVP of this name. Between AVPs of equal standing the IETF's wins, then the
// application's, then a standard one. Beyond those the choice would be a guess, which is an error.
func (d *Dictionary) ByName(name string) (*Definition, error) {
	defs := d.byName[name]
	switch {
	case len(defs) == 0:
		return nil, fmt.Errorf("unknown AVP %q%s", name, suggest.Hint(name, maps.Keys(d.byName)))
	case len(defs) == 1 || defs[0].layer != defs[1].layer:
		return d.underApplication(name, defs[0]), nil
	}
	if i := slices.IndexFunc(defs, func(def *Definition) bool { return def.Vendor == 0 && def.layer != standardLayer }); i >= 0 {
		return defs[i], nil
	}
	if own := d.ofApplication(name); own != nil {
		return own, nil
	}
	if standard := d.standard[name]; standard != nil && standard.layer == defs[0].layer && standard.layer < bundledLayer {
		return d.underApplication(name, standard), nil
	}
	return nil, fmt.Errorf("vendors %d and %d both have an AVP %q; give vendor_id", defs[0].Vendor, defs[1].Vendor, name)
}

func (d *Dictionary) ofApplication(name string) *Definition {
	return d.byCode[d.byApplication[nameIn{d.application, name}]]
}

type nameIn struct {
	application uint32
	name        string
}

func (d *Dictionary) underApplication(name string, def *Definition) *Definition {
	if d.application == applicationSh && name == userData && def == d.byCode[cxUserData] {
		return d.byCode[shUserData]
	}
	return def
}

// ByVendorName returns the AVP that this vendor has under this name.
func (d *Dictionary) ByVendorName(vendor uint32, name string) (*Definition, error) {
	defs := d.byName[name]
	for _, def := range defs {
		if def.Vendor == vendor {
			return d.underApplication(name, def), nil
		}
	}
	if len(defs) == 0 {
		return d.ByName(name)
	}
	return nil, fmt.Errorf("AVP %q has vendor_id %d, not %d", name, defs[0].Vendor, vendor)
}

// maxWarnings is for each file. Wireshark's dictionary uses hundreds of names twice.
const maxWarnings = 10

// Warnings says where a file gives a name that another AVP has too, and which of them the name stands for.
func (d *Dictionary) Warnings() (warnings problem.List) {
	counts := map[string]int{}
	for _, entry := range d.fromFiles {
		own := d.byCode[entry.key]
		others := slices.DeleteFunc(slices.Clone(d.byName[entry.name]), func(def *Definition) bool { return def == own })
		if len(others) == 0 || entry.name == userData && entry.key == shUserData {
			continue
		}
		outcome := "a script must give vendor_id or the code"
		if winner, err := d.For(entry.application).ByName(entry.name); err == nil {
			outcome = "the name alone stands for " + winner.numbers()
		}
		counts[entry.path]++
		if counts[entry.path] <= maxWarnings {
			warnings.Add(problem.At(entry.path, entry.line, "%q names both %s and %s; %s", entry.name, own.numbers(), others[0].numbers(), outcome).AsWarning())
		}
	}
	for _, path := range slices.Sorted(maps.Keys(counts)) {
		if more := counts[path] - maxWarnings; more > 0 {
			warnings.Add(problem.At(path, 0, "%d more of its names are another AVP's too", more).AsWarning())
		}
	}
	return warnings
}

func (d *Definition) numbers() string { return fmt.Sprintf("code %d of vendor %d", d.Code, d.Vendor) }
