package luaval

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	lua "github.com/yuin/gopher-lua"
)

// ExactText takes a number only if it is sure to have all its digits.
func ExactText(value lua.LValue) (string, error) {
	switch v := value.(type) {
	case lua.LString, lua.LBool:
		return v.String(), nil
	case lua.LNumber:
		if math.Abs(float64(v)) < 1<<53 {
			return strconv.FormatFloat(float64(v)+0, 'f', -1, 64), nil
		}
		return "", errors.New("the number is too large to be exact; give it as a string")
	}
	return "", fmt.Errorf("expected a string, got a %s", value.Type())
}

// Texts takes one value, or a list.
func Texts(value lua.LValue) (texts []string, _ error) {
	list, isTable := value.(*lua.LTable)
	if !isTable {
		text, err := ExactText(value)
		return []string{text}, err
	}
	if _, isList := ListLength(list); !isList {
		return nil, errors.New("expected a list with no gaps")
	}
	for _, item := range Pairs(list) {
		text, err := ExactText(item)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	return texts, nil
}

// EachNamed takes { name = value }, where a value may be a list, and n2svcd's { { name =, value = } }.
func EachNamed(value lua.LValue, add func(name, value string) error) error {
	table, isTable := value.(*lua.LTable)
	if !isTable {
		return fmt.Errorf("expected a table, got a %s", value.Type())
	}
	for key, item := range Pairs(table) {
		if pair, isPair := item.(*lua.LTable); isPair && key.Type() == lua.LTNumber {
			key = pair.RawGetString("name")
			item = pair.RawGetString("value")
		}
		if key.Type() != lua.LTString {
			return errors.New("expected { name = value }")
		}
		texts, err := Texts(item)
		if err != nil {
			return fmt.Errorf("%.80s: %w", key, err)
		}
		for _, text := range texts {
			if err := add(key.String(), text); err != nil {
				return err
			}
		}
	}
	return nil
}
