package sheet

import (
	"fmt"
	"regexp"
	"strings"
)

// A listed number has five digits or more, so that 15,550,100 is no list.
var listedNumber = regexp.MustCompile(`^(?i:tel:|msisdn:|imsi:)?[+(]*(\d[ ().+-]*){5,}\*?$`)

var listedURI = regexp.MustCompile(`^(?i:sips?):.+@[\w[][^@]+$`)

// isNull recognises how databases write an empty cell.
func isNull(cell string) bool {
	return cell == `\N` || len(cell) == len("NULL") && strings.EqualFold(cell, "NULL")
}

// appendItems adds the identities in a cell: none, one, or those of a list.
func (k kind) appendItems(to []item, cell string) []item {
	if cell == "" || isNull(cell) {
		return to
	}
	if !mayBeList(cell) {
		return append(to, item{k, cell})
	}
	list, ok := k.list(cell)
	if !ok {
		return append(to, item{k, cell})
	}
	for _, text := range list {
		if text != "" && !isNull(text) {
			to = append(to, item{k, text})
		}
	}
	return to
}

func mayBeList(cell string) bool {
	for i := range len(cell) {
		if b := cell[i]; b-'0' > 9 && (b == ' ' || isListMark(rune(b))) {
			return true
		}
	}
	return cell[0] == '[' || cell[0] == '{'
}

func isListMark(r rune) bool { return r == ',' || r == ';' || r == '|' || r == '\n' || r == '\r' }

// list returns the items of a cell, if it is a list. An identity may itself hold any of the marks,
// so a cell without brackets is one only if each piece looks like a whole identity.
func (k kind) list(cell string) ([]string, bool) {
	if ends := cell[:1] + cell[len(cell)-1:]; ends == "[]" || ends == "{}" {
		inner := trim(cell[1 : len(cell)-1])
		if inner == "" {
			return nil, true
		}
		pieces, whole := k.pieces(strings.FieldsFunc(inner, isListMark))
		return pieces, whole || len(pieces) == 1 && !strings.ContainsAny(inner, "[]")
	}
	if pieces, whole := k.pieces(strings.FieldsFunc(cell, isListMark)); whole && (len(pieces) > 1 || len(pieces) == 1 && pieces[0] != cell && k != anyIdentity) {
		return pieces, true
	}
	// Spaces also group the digits of one number, so each piece must be too long for a group.
	pieces, whole := k.pieces(strings.Fields(cell))
	for _, piece := range pieces {
		whole = whole && (len(piece) >= 7 || strings.Contains(piece, "@"))
	}
	return pieces, whole && len(pieces) > 1 && !fitsOneNumber(cell)
}

func fitsOneNumber(cell string) bool {
	digits := 0
	for _, r := range cell {
		if '0' <= r && r <= '9' {
			digits++
		}
	}
	return digits <= 15+len(cell)-len(strings.TrimLeft(cell, "0")) && !strings.Contains(cell, "@") && strings.Count(cell, "+") < 2
}

func (k kind) pieces(raw []string) (pieces []string, whole bool) {
	whole = true
	for _, piece := range raw {
		piece = trim(piece)
		if last := len(piece) - 1; last > 0 && piece[0] == piece[last] && (piece[0] == '"' || piece[0] == '\'') {
			piece = trim(piece[1:last])
		}
		whole = whole && k.looksWhole(piece)
		pieces = append(pieces, piece)
	}
	return pieces, whole
}

func (k kind) looksWhole(piece string) bool {
	user, _, named := cutAt(piece, '@')
	switch {
	case !named:
		return isNull(piece) || k != impi && listedNumber.MatchString(piece)
	case strings.Count(piece, "!")%2 == 1:
		return false // cut inside a regex
	case k == anyIdentity:
		return listedURI.MatchString(piece)
	default:
		return hasScheme(piece) || !strings.Contains(user, "=") // else a URI's parameter
	}
}

// checkPair refuses two numbers that would pass for one, since a dash or a space may group digits.
func checkPair(cell string) error {
	// The regex is slow, and most cells do not even end in a mark and six digits.
	at := len(cell) - 1
	for at >= 0 && (cell[at]-'0' <= 9 || cell[at] == '+') {
		at--
	}
	if at < 6 || len(cell)-at <= 6 || cell[at] == ':' {
		return nil
	}
	found := pair.FindStringSubmatch(cell)
	if found == nil {
		return nil
	}
	prefix, low, mark, high := found[1], found[2], found[3], found[4]
	switch {
	case len(low) != len(high) || len(low) == 6 && low[:3] != high[:3]:
		return nil
	case strings.TrimSpace(mark) == "":
		return fmt.Errorf("%q could be two numbers or one; put a comma between them and quotes around the cell, or leave out the space", cell)
	default:
		return fmt.Errorf("%q looks like a range; write %s%s..%s, or leave out the dash if it is one number", cell, prefix, low, high)
	}
}

var pair = regexp.MustCompile(`^((?i:tel:|msisdn:|imsi:)?\+?)(\d{6,15})( *[-–] *| +)\+?(\d{6,15})$`)
