package sh

import (
	"encoding/base64"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"dra/internal/dictionary"
)

// Type is what an element of [Schema] may hold: a value, or other elements.
type Type struct {
	Name  string
	Many  bool                         // whether it may repeat
	Value func(string) (string, error) // checks a value, and returns it as the XML has it; nil for a group

	fields  []*Type
	needed  bool
	wrapper bool // it only nests its fields, which [Data] holds as if they were its parent's
	opaque  bool // its content is XML that belongs to the AS

	choice      []string // of these fields, it holds from least to most
	least, most int
}

func leaf(name string, value func(string) (string, error)) *Type {
	return &Type{Name: name, Value: value}
}

func group(name string, fields ...*Type) *Type { return &Type{Name: name, fields: fields} }

func wrapper(name string, fields ...*Type) *Type {
	return &Type{Name: name, fields: fields, wrapper: true}
}

func extension(fields ...*Type) *Type { return wrapper("Extension", fields...) }

func many(t *Type) *Type {
	t.Many = true
	return t
}

func needed(t *Type) *Type {
	t.needed = true
	return t
}

func (t *Type) choose(least, most int, fields ...string) *Type {
	t.least, t.most, t.choice = least, most, fields
	return t
}

// With returns a copy of t that has one more field.
func (t *Type) With(field *Type) *Type {
	wider := *t
	wider.fields = append(slices.Clip(t.fields), field)
	return &wider
}

// Fields lists the elements that t may hold, looking through its wrappers.
func (t *Type) Fields() []*Type {
	var fields []*Type
	for _, field := range t.fields {
		if field.wrapper {
			fields = append(fields, field.Fields()...)
		} else {
			fields = append(fields, field)
		}
	}
	return fields
}

// Field returns the one of [Type.Fields] that has a name, or nil.
func (t *Type) Field(name string) *Type { return named(t.Fields(), name) }

func named(types []*Type, name string) *Type {
	if i := slices.IndexFunc(types, func(t *Type) bool { return t.Name == name }); i >= 0 {
		return types[i]
	}
	return nil
}

// Path spells out where a field lies, as in Sh-Data/Sh-IMS-Data/SCSCFName.
func (t *Type) Path(name string) string {
	for _, field := range t.fields {
		if field.wrapper && field.Field(name) != nil {
			return t.Name + "/" + field.Path(name)
		}
	}
	return t.Name + "/" + name
}

// Check returns an element of this type with its values as the XML has them, or what is wrong with it.
func (t *Type) Check(e Element) (_ Element, err error) {
	switch {
	case t.opaque:
		data, err := NewServiceData(e.Text)
		if err != nil {
			return e, err
		}
		return Element{Name: e.Name, Text: data.XML}, nil
	case t.Value != nil:
		if e.Text, err = t.Value(e.Text); err != nil {
			err = fmt.Errorf("%s %w", t.Name, err)
		}
		return e, err
	}
	checked := Element{Name: e.Name}
	chosen := 0
	for _, field := range t.Fields() {
		found := e.Children.All(field.Name)
		switch {
		case len(found) == 0 && field.needed:
			return e, fmt.Errorf("%s needs %s", t.Name, field.Name)
		case len(found) > 1 && !field.Many:
			return e, fmt.Errorf("%s may hold only one %s", t.Name, field.Name)
		case len(found) > 0 && slices.Contains(t.choice, field.Name):
			chosen++
		}
		for _, child := range found {
			if child, err = field.Check(child); err != nil {
				return e, err
			}
			checked.Children = append(checked.Children, child)
		}
	}
	switch choice := strings.Join(t.choice, ", "); {
	case chosen < t.least:
		return e, fmt.Errorf("%s needs one of %s", t.Name, choice)
	case chosen > t.most:
		return e, fmt.Errorf("%s may hold only one of %s", t.Name, choice)
	}
	return checked, nil
}

// The simple types of table D.1.
var (
	text        = form("some text", func(s string) bool { return s != "" })
	sipURI      = form("a SIP URI, such as sip:as1.ims.test", hasScheme("sip:", "sips:"))
	diameterURI = form("a DiameterURI, such as aaa://ocs.ims.test", hasScheme("aaa://", "aaas://"))
	plmn        = form("the 5 or 6 digits of an MCC and MNC", func(s string) bool { return IsNumber(s) && (len(s) == 5 || len(s) == 6) })
	natural     = upTo(math.MaxInt32)
	boolean     = enum("false", "true")

	ipv4 = form("an IPv4 address", func(s string) bool {
		address, _ := netip.ParseAddr(s)
		return address.Is4()
	})
	ipv6 = form("an IPv6 address or prefix", func(s string) bool {
		address, _ := netip.ParseAddr(s)
		prefix, _ := netip.ParsePrefix(s)
		return address.Is6() || prefix.Addr().Is6()
	})
)

func form(expected string, fits func(string) bool) func(string) (string, error) {
	return func(s string) (string, error) {
		if !fits(s) {
			return "", fmt.Errorf("must be %s, not %.80q", expected, s)
		}
		return s, nil
	}
}

func hasScheme(plain, secure string) func(string) bool {
	return func(s string) bool { return strings.HasPrefix(s, plain) || strings.HasPrefix(s, secure) }
}

func digits(s string) (string, error) {
	return form("1 to 15 digits", IsNumber)(strings.TrimPrefix(strings.TrimSpace(s), "+"))
}

func orEmpty(value func(string) (string, error)) func(string) (string, error) {
	return func(s string) (string, error) {
		if strings.TrimSpace(s) == "" {
			return "", nil
		}
		return value(s)
	}
}

func upTo(most uint64) func(string) (string, error) {
	return func(s string) (string, error) {
		n, err := strconv.ParseUint(strings.TrimSpace(s), 10, 64)
		if err != nil || n > most {
			return "", fmt.Errorf("must be a number from 0 to %d, not %.80q", most, s)
		}
		return strconv.FormatUint(n, 10), nil
	}
}

// enum takes a number, or the name that stands at that place.
func enum(names ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		var listed []string
		for i, name := range names {
			number := strconv.Itoa(i)
			if strings.TrimSpace(s) == number || strings.EqualFold(s, name) {
				return number, nil
			}
			listed = append(listed, number+" ("+name+")")
		}
		return "", fmt.Errorf("must be one of %s, not %.80q", strings.Join(listed, ", "), s)
	}
}

func base64Of(least, most int) func(string) (string, error) {
	expected := fmt.Sprintf("%d to %d characters of base64", least, most)
	if least == most {
		expected = fmt.Sprintf("%d characters of base64", most)
	}
	return form(expected, func(s string) bool {
		_, err := base64.StdEncoding.DecodeString(s)
		return err == nil && len(s) >= least && len(s) <= most
	})
}

// dateTime also takes the spellings of YAML and of date(1). A time without a zone would be a guess.
func dateTime(s string) (string, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if at, err := time.Parse(layout, strings.ToUpper(strings.Replace(s, " ", "T", 1))); err == nil {
			return at.Format(time.RFC3339Nano), nil
		}
	}
	return "", fmt.Errorf("must be a time with its zone, such as 2030-01-31T12:00:00Z, not %.80q", s)
}

func ratType(s string) (string, error) {
	n, err := ParseRAT(s)
	if err != nil {
		return "", fmt.Errorf("must be a RAT-Type: %w", err)
	}
	return strconv.Itoa(int(n)), nil
}

// ParseRAT reads a RAT-Type (TS 29.212 §5.3.31) by its name or number.
func ParseRAT(s string) (int32, error) {
	attribute, err := dictionary.ParseAttribute(dictionary.S6a, "RAT-Type")
	if err != nil {
		return 0, err
	}
	return attribute.Enumerated(s)
}
