package config

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/tollbridge/tollbridge/internal/secrets"
	"github.com/tollbridge/tollbridge/internal/secrets/password"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// User is one caller. It has one of the four kinds of password, or none if a handler has Authenticate.
type User struct {
	Place
	Name, Password, PasswordHash string
	Operations                   []string // nil for all

	ID                             *string // nil if none is written, and its id is then its name
	PasswordFile, PasswordHashFile string
	Rate                           float64
	Burst, MaxConcurrent           int
	// KeyLife is how long until the user may use a reference again, or 0 for as long as the history has it.
	KeyLife time.Duration
	// HasUnboundedRefunds lets the user refund what the history does not show.
	HasUnboundedRefunds bool
}

func (app *application) users(scripted bool) []User {
	var users []User
	for _, node := range app.r.items(app.config, "users", "user") {
		user := app.r.user(node, scripted)
		if slices.ContainsFunc(users, func(u User) bool { return u.Name == user.Name }) {
			app.r.fail(node, "user %q is listed twice", user.Name)
		}
		users = append(users, user)
	}
	if list := app.config.Child("users"); list != nil && len(users) == 0 {
		app.r.fail(list, "<users> lists nobody; add a <user>, or remove <users> to let everyone in")
	}
	return users
}

func (r *reader) user(node *xmltree.Node, scripted bool) User {
	attrs := r.attributes(node)
	attrs.strict = true
	defer attrs.finish()
	if node.First != nil {
		r.fail(node.First, `<user> has no child elements; write operations="A, B"`)
	}
	user := User{Place: r.place(node), Name: attrs.required("name"), ID: attrs.id("id")}
	source, hasPassword := attrs.password(user.Name, scripted)
	user.Password = source.Plain
	user.PasswordHash = source.Hash
	user.PasswordFile = source.PlainFile
	user.PasswordHashFile = source.HashFile
	attrs.limits(&user)
	attrs.paymentTerms(&user)
	if hasPassword && strings.Contains(user.Name, ":") {
		attrs.fail("name", "HTTP Basic authentication cannot carry a name with a colon")
	}
	switch operations := attrs.list("operations", ""); {
	case attrs.has("operations") && len(operations) == 0:
		attrs.fail("operations", "the list is empty; name some, or leave the attribute out to allow all")
	case attrs.has("operations") && !slices.Contains(operations, "*"):
		user.Operations = operations
	}
	return user
}

// password reads that of a user or an operator.
func (s *settings) password(owner string, optional bool) (source password.Source, given bool) {
	source = password.Source{
		Plain: s.exact("password"), Hash: s.text("password_hash", ""),
		PlainFile: s.path("password_file"), HashFile: s.path("password_hash_file"),
	}
	values := slices.DeleteFunc([]string{source.Plain, source.Hash, source.PlainFile, source.HashFile}, func(v string) bool { return v == "" })
	written := slices.ContainsFunc([]string{"password", "password_hash", "password_file", "password_hash_file"}, s.has)
	if len(values) != 1 && (written || !optional) {
		s.r.fail(s.node, "%s %q needs either password or password_hash, or a file with one of them, and it must not be empty", s.node.Name, owner)
		return source, false
	}
	if _, err := bcrypt.Cost([]byte(source.Hash)); source.Hash != "" && err != nil {
		s.fail("password_hash", "this is not a bcrypt hash; make one with: htpasswd -nBC 10 NAME")
	}
	for name, path := range map[string]string{"password_file": source.PlainFile, "password_hash_file": source.HashFile} {
		if path == "" {
			continue
		}
		text, err := secrets.Read(path, name == "password_hash_file")
		if err != nil {
			s.fail(name, "%v", err)
		} else if doubt := secrets.Doubt(path, text); doubt != "" {
			s.r.warn(s.node, "%s", doubt)
		}
	}
	return source, len(values) == 1
}

func (s *settings) limits(user *User) {
	user.Burst = s.integer("burst", 0, 1, math.MaxInt32)
	user.MaxConcurrent = s.integer("max_concurrent", 0, 1, 1<<20)
	if text := s.text("rate", ""); text != "" {
		var err error
		user.Rate, err = strconv.ParseFloat(text, 64)
		if err != nil || !(user.Rate >= 1e-6 && user.Rate <= 1e9) {
			s.fail("rate", "%q is not a number of calls a second, such as 50 or 0.5", text)
		}
	} else if user.Burst > 0 {
		s.fail("burst", "give a rate as well")
	}
}

func (s *settings) paymentTerms(user *User) {
	user.KeyLife = time.Duration(s.integer("reference_days", 0, 1, maxDays)) * 24 * time.Hour
	switch refunds := s.text("refunds", "bounded"); refunds {
	case "bounded":
	case "unbounded":
		user.HasUnboundedRefunds = true
	default:
		s.fail("refunds", "%q is not known; write bounded or unbounded", refunds)
	}
}
