package outcomes

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"strings"

	"github.com/tollbridge/tollbridge/internal/secrets/adminpassword"
	"github.com/tollbridge/tollbridge/internal/secrets/loopback"
)

const generatedPasswordAdvice = "A gateway with neither has its password in " + adminpassword.FileName + ", and its log gives the path as password_file. " +
	"Name that file with --password-file"

// UseGeneratedPassword takes the password from the first of these files that exists. It is that of a gateway
// on this machine, so it is not sent to any other. Trouble with a file is told only if the gateway asks for a password.
func (c *Client) UseGeneratedPassword(files []string) {
	if address, err := url.Parse(c.URL); err != nil || !loopback.IsHost(address.Hostname()) {
		c.PasswordAdvice = generatedPasswordAdvice + "; none is read by itself, because --admin is not on loopback."
		return
	}
	for _, file := range files {
		password, err := adminpassword.Read(file)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case errors.Is(err, fs.ErrPermission):
			c.PasswordAdvice = fmt.Sprintf("A gateway with neither has its password in %s, which you may not read. Run this command with sudo, or as the gateway's user.", file)
		case err != nil:
			c.PasswordAdvice = fmt.Sprintf("%s; %v.", generatedPasswordAdvice, err)
		default:
			c.Password = password
			c.PasswordAdvice = fmt.Sprintf("%s; the password in %s was refused.", generatedPasswordAdvice, file)
		}
		return
	}
	c.PasswordAdvice = fmt.Sprintf("%s; there is no %s.", generatedPasswordAdvice, strings.Join(files, " or "))
}
