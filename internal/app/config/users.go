package config

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/crypto/bcrypt"

	"github.com/tollbridge/tollbridge/internal/secretfile"
	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// User is one caller. It has one of the four kinds of password, or none if a handler has Authenticate.
type User struct {
	Place
	Name, Password, PasswordHash string
	Operations                   []string // nil for all

	ID                             string
	PasswordFile, PasswordHashFile string
	Rate                           float64
	Burst, MaxConcurrent           int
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
	user := User{Place: r.place(node), Name: attrs.required("name"), ID: attrs.text("id", "")}
	hasPassword := attrs.password(&user, scripted)
	attrs.limits(&user)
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

func (s *settings) password(user *User, optional bool) (given bool) {
	user.Password, user.PasswordHash = s.exact("password"), s.text("password_hash", "")
	user.PasswordFile, user.PasswordHashFile = s.path("password_file"), s.path("password_hash_file")
	values := slices.DeleteFunc([]string{user.Password, user.PasswordHash, user.PasswordFile, user.PasswordHashFile}, func(v string) bool { return v == "" })
	written := slices.ContainsFunc([]string{"password", "password_hash", "password_file", "password_hash_file"}, s.has)
	if len(values) != 1 && (written || !optional) {
		s.r.fail(s.node, "user %q needs either password or password_hash, or a file with one of them, and it must not be empty", user.Name)
		return false
	}
	if _, err := bcrypt.Cost([]byte(user.PasswordHash)); user.PasswordHash != "" && err != nil {
		s.fail("password_hash", "this is not a bcrypt hash; make one with: htpasswd -nBC 10 NAME")
	}
	for name, path := range map[string]string{"password_file": user.PasswordFile, "password_hash_file": user.PasswordHashFile} {
		if path == "" {
			continue
		}
		if _, err := secretfile.Read(path, name == "password_hash_file"); err != nil {
			s.fail(name, "%v", err)
		}
	}
	return len(values) == 1
}

func (s *settings) limits(user *User) {
	user.Burst, user.MaxConcurrent = s.integer("burst", 0, 1, math.MaxInt32), s.integer("max_concurrent", 0, 1, 1<<20)
	if text := s.text("rate", ""); text != "" {
		var err error
		if user.Rate, err = strconv.ParseFloat(text, 64); err != nil || !(user.Rate >= 1e-6 && user.Rate <= 1e9) {
			s.fail("rate", "%q is not a number of calls a second, such as 50 or 0.5", text)
		}
	} else if user.Burst > 0 {
		s.fail("burst", "give a rate as well")
	}
}
