package secrets

import "strings"

// IsSecretName reports whether a name suggests a credential.
func IsSecretName(name string) bool {
	name = strings.ToLower(name)
	for _, word := range []string{"passw", "passphrase", "pwd", "secret", "authorization", "cookie", "apikey", "api-key", "api_key", "accesstoken", "access_token"} {
		if strings.Contains(name, word) {
			return true
		}
	}
	return name == "pin" || name == "security" || strings.HasSuffix(name, "token")
}
