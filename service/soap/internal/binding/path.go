package binding

import (
	"fmt"
	"strings"

	"github.com/tollbridge/tollbridge/wsdl"
)

// CheckPath says why no request of this type could have one value at a dotted path.
func CheckPath(holder *wsdl.Type, path, operation string) error {
	list, err := followPath(holder, path, operation)
	if list != "" {
		return fmt.Errorf("%s is a list in the request of %s", list, operation)
	}
	return err
}

// CheckArgument says why no request of this type could have anything at a dotted path.
func CheckArgument(holder *wsdl.Type, path, operation string) error {
	_, err := followPath(holder, strings.TrimSuffix(path, "."+textKey), operation)
	return err
}

// followPath stops at the first list, and returns its name.
func followPath(holder *wsdl.Type, path, operation string) (list string, _ error) {
	for step := range strings.SplitSeq(path, ".") {
		switch field := holder.Field(step); {
		case field != nil && field.Repeated:
			return step, nil
		case field != nil:
			holder = field.Element.Type
		case strings.HasPrefix(step, "@") || holder.Any || holder.Wildcard != nil || len(holder.Variants()) > 1:
			return "", nil
		default:
			return "", fmt.Errorf("the request of %s has no element %s%s", operation, step, suggestField(step, holder))
		}
	}
	return "", nil
}
