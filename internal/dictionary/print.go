package dictionary

import (
	"fmt"
	"strings"

	"dra/internal/printable"
)

// String lays the message out with an AVP to a line. The result is safe for a terminal.
func (m Message) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s (%d, %s) [%s]\n", m.Command, m.Code, ApplicationName(m.Application), m.Flags)
	printAVPs(&b, "  ", m.AVPs)
	if m.Error != "" {
		fmt.Fprintf(&b, "  malformed: %s\n", printable.Line(m.Error))
	}
	return b.String()
}

// Brief returns the AVP's value on one line, with a group's members in braces.
func (a AVP) Brief() string {
	switch {
	case a.Value != "":
		return a.Value
	case a.Hex != "":
		return "0x" + a.Hex
	case a.Hidden:
		return Filler
	case a.AVPs == nil:
		return `""`
	}
	var members []string
	for _, member := range a.AVPs {
		members = append(members, member.Name+": "+member.Brief())
	}
	return "{" + strings.Join(members, ", ") + "}"
}

func printAVPs(b *strings.Builder, indent string, avps []AVP) {
	for _, a := range avps {
		b.WriteString(indent + a.Name)
		if a.Vendor != 0 && strings.HasPrefix(a.Name, "AVP-") {
			fmt.Fprintf(b, " (vendor %d)", a.Vendor)
		}
		switch {
		case strings.Contains(a.Value, "\n"):
			// The bar keeps a line of the value from passing for an AVP.
			for line := range strings.Lines(a.Value) {
				line = strings.ReplaceAll(strings.TrimRight(line, "\r\n"), "\t", "  ")
				fmt.Fprintf(b, "\n%s  | %s", indent, printable.Line(line))
			}
		case a.Value != "":
			b.WriteString(": " + printable.Line(a.Value))
		case a.Hex != "":
			b.WriteString(": 0x" + a.Hex)
		case a.Hidden:
			b.WriteString(": " + Filler)
		}
		if a.Hidden && a.Hex != "" {
			b.WriteString(" (partly hidden)")
		}
		if note := a.Meaning + a.Error; note != "" {
			b.WriteString(" (" + note + ")")
		}
		b.WriteByte('\n')
		printAVPs(b, indent+"  ", a.AVPs)
	}
}
