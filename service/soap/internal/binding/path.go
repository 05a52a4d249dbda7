package binding

import (
	"fmt"
	"strings"

	"github.com/tollbridge/tollbridge/wsdl"
)

// CheckPath says why no request of this type could have one value at a dotted path.
func CheckPath(holder *wsdl.Type, path, operation string) error {
	for step := range strings.SplitSeq(path, ".") {
		switch field := holder.Field(step); {
		case field != nil && field.Repeated:
			return fmt.Errorf("%s is a list in the request of %s", step, operation)
		case field != nil:
			holder = field.Element.Type
		case strings.HasPrefix(step, "@") || holder.Any || holder.Wildcard != nil || len(holder.Variants()) > 1:
			return nil
		default:
			return fmt.Errorf("the request of %s has no element %s%s", operation, step, suggestField(step, holder))
		}
	}
	return nil
}
