package config

import (
	"net"
	"strconv"
)

const (
	defaultManageHost = "127.0.0.1"
	defaultManagePort = 8088
)

// Manage is the ManageApp.
type Manage struct {
	Place
	Address         string
	Password        string
	StrictReadiness bool
}

func defaultManage() Manage {
	return Manage{Address: net.JoinHostPort(defaultManageHost, strconv.Itoa(defaultManagePort))}
}

func (app *application) manage() Manage {
	app.r.checkChildren(app.config)
	return Manage{
		Place:           app.place("http_port"),
		Address:         app.listenAddress("http_host", defaultManageHost, "http_port", defaultManagePort),
		Password:        app.exact("admin_password"),
		StrictReadiness: app.boolean("strict_readiness", false),
	}
}
