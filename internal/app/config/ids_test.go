package config

import (
	"fmt"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// site is a SoapServerApp by its parameters, its handler's attributes and its users' attributes.
type site struct {
	parameters, handler string
	users               []string
}

func (s site) xml(name string) string {
	users := ""
	for _, attributes := range s.users {
		users += `<users><user password="p" ` + attributes + `/></users>`
	}
	return fmt.Sprintf(`<application name=%q module="SoapServerApp"><parameters>%s</parameters><config><handlers><handler %s/></handlers>%s</config></application>`,
		name, parameter("anonymous", "yes")+s.parameters, s.handler, users)
}

func twoServers(a, b site) string {
	logicApp := func(name, libraries string) string {
		return fmt.Sprintf(`<application name=%q module="LogicApp"><parameters>%s</parameters>
			<config><services><service module="SoapServerApp::SoapLuaService" script_dir="s"/></services></config></application>`, name, parameter("lua_lib_path", libraries))
	}
	return "<n2svcd><applications>" + a.xml("A") + b.xml("B") + logicApp("L", "lib") + logicApp("M", "lib") + logicApp("N", "other") + "</applications></n2svcd>"
}

func TestCallersShareAnIDOnlyIfTheFileSaysSo(t *testing.T) {
	const toL, toM = `application="L"`, `application="M"`
	users := func(attributes ...string) site { return site{handler: toL, users: attributes} }
	anonymous := func(handler, id string) site { return site{parameter("anonymous_id", id), handler, nil} }
	module := func(handler, more string) site { return site{handler: handler + ` authenticate="sdp" ` + more} }
	const (
		namesakes = `A and B both have a user "shop". Give both an id: the same if they are one partner, or else different ones. A new id starts with no keys`
		nameless  = "A and B both have anonymous callers, and lead to different LogicApps. Give both the parameter anonymous_id"
	)
	for name, c := range map[string]struct {
		a, b site
		want string
	}{
		"different names":            {users(`name="shop"`), users(`name="bank"`), ""},
		"one name":                   {users(`name="shop"`), users(`name="shop"`), namesakes},
		"one name, one id written":   {users(`name="shop"`), users(`name="shop" id="shop-b"`), namesakes},
		"an empty variable":          {users(`name="shop" id="a"`), users(`name="shop" id="${EMPTY}"`), namesakes},
		"one partner":                {users(`name="shop" id="shop"`), users(`name="shop" id="shop"`), ""},
		"one partner, two bounds":    {users(`name="shop" id="s"`), users(`name="shop" id="s" refunds="unbounded"`), "Give them the same reference_days and refunds"},
		"one partner, two key lives": {users(`name="a" id="s" reference_days="7"`, `name="b" id="s"`), users(`name="bank"`), "Give them the same reference_days and refunds"},
		"two partners, two bounds":   {users(`name="shop" id="a"`), users(`name="shop" id="b" refunds="unbounded"`), ""},
		"two partners":               {users(`name="shop" id="shop"`), users(`name="shop" id="shop-b"`), ""},

		"an id that is another's name":  {users(`name="shop"`), users(`name="store" id="shop"`), `user "shop" of A and user "store" of B would share the id "shop"`},
		"the same on one server":        {users(`name="store" id="shop"`, `name="shop"`), users(`name="bank"`), `user "store" of A and user "shop" of A would share`},
		"two names of one partner":      {users(`name="store" id="shop"`, `name="shop" id="shop"`), users(`name="bank"`), ""},
		"an old name that is now taken": {users(`name="store" id="shop"`, `name="shop" id="shop-2"`), users(`name="bank"`), ""},

		"anonymous, one LogicApp":       {site{handler: toL}, site{handler: toL}, ""},
		"anonymous, two LogicApps":      {site{handler: toL}, site{handler: toM}, nameless},
		"anonymous, one id written":     {site{handler: toL}, anonymous(toM, "b"), nameless},
		"anonymous, both ids written":   {anonymous(toL, ""), anonymous(toM, "b"), ""},
		"anonymous beside users":        {site{handler: toM}, users(`name="shop"`), ""},
		"a user with the anonymous id":  {site{handler: toM}, users(`name="shop" id=""`), `the anonymous callers of A and user "shop" of B would share the id ""`},
		"anonymous with a user's name":  {anonymous(toM, "shop"), users(`name="shop"`), `would share the id "shop"`},
		"anonymous as a user's partner": {anonymous(toM, "shop"), users(`name="shop" id="shop"`), ""},

		"one module":                   {module(toL, ""), module(toM, ""), ""},
		"two modules":                  {module(toL, ""), site{handler: toL + ` authenticate="ldap" id_prefix=""`}, "a name that sdp gives could also be the id of a caller whom the module ldap of L knows"},
		"two files of one name":        {module(toL, ""), module(`application="N"`, ""), `Give this handler an id_prefix such as "sdp:"`},
		"two modules with prefixes":    {module(toL, `id_prefix=""`), module(`application="N"`, `id_prefix="n:"`), ""},
		"a module beside users":        {module(toL, ""), users(`name="shop"`), `could also be the id of user "shop" of B`},
		"a module beside the nameless": {module(toL, ""), site{handler: toM}, ""},
		"a module beside their id":     {module(toL, ""), anonymous(toM, "b"), "could also be the id of the anonymous callers of B"},
		"a module with its own users":  {site{"", toL + ` authenticate="sdp"`, []string{`name="shop"`}}, site{handler: toM}, ""},
		"a prefix without a module":    {site{handler: toL + ` id_prefix="a:"`}, site{handler: toL}, "id_prefix: this is for the names that an authenticate module gives"},
	} {
		t.Run(name, func(t *testing.T) { wantRefusal(t, twoServers(c.a, c.b), c.want) })
	}
}

func TestOnlyAnIDThatIsWrittenEmptyIsTheAnonymousOne(t *testing.T) {
	users := load(t, "soap config", `<users><user name="a" password="p" id=""/><user name="b" password="p" id="${EMPTY}"/></users>`).Soap[0].Users
	Equal(t, *users[0].ID, "")
	Equal(t, users[1].ID, nil)
}
