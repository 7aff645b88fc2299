package identity

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	errSecond = errors.New("a second identity follows the first; give each its own cell or row")

	// What gives away a second identity: among the parameters and headers, which would be dropped,
	secondInParameters = regexp.MustCompile(`(?i)@|\b(sips?|tel|msisdn|imsi|impi|ext):|;[^\pL;]*\d[^\pL;]*(;|$)`)
	// and inside a user part or a regex, which would swallow it.
	secondInUser  = regexp.MustCompile(`(?i);(sips?|tel|msisdn|imsi|impi|ext):`)
	secondInNAI   = regexp.MustCompile(`@.*;`)
	secondInRegex = regexp.MustCompile(`!(@[^!]*|\d*);[^!]*!`)

	dashedRange = regexp.MustCompile(`^((?i:tel:|msisdn:|imsi:)?\+?)(\d{7,15}) *- *\+?(\d{7,15})$`)
	regexSyntax = regexp.MustCompile(`[][{}\\|^]|\.[*+?]|\(.*\)[*+?]`)
)

// ParseEntry is [Identity.Parse] for provisioning. It also refuses what is a valid identity, but
// surely not the one that was meant, since the entry would leave a subscriber unreachable.
func (id *Identity) ParseEntry(text string) error {
	if err := id.Parse(text); err != nil {
		if ends := dashedRange.FindStringSubmatch(text); ends != nil && len(ends[2]) == len(ends[3]) {
			return refusal(text, fmt.Errorf("this looks like a range; write %s%s..%s", ends[1], ends[2], ends[3]))
		}
		return err
	}
	if !strings.ContainsAny(text, ";?*!") {
		return nil
	}
	text = strings.TrimSpace(text)
	if err := checkIntent(id.Key(), text); err != nil {
		return refusal(text, err)
	}
	return nil
}

func checkIntent(key Key, text string) error {
	switch key.Kind() {
	case SIP, SIPS:
		return checkExactSIP(text)
	case Private, External:
		return refuseSecond(secondInNAI, text)
	case Wildcard:
		tail := text[strings.LastIndexByte(text, '!'):]
		if key.Parts().Of != Number {
			tail = text[strings.LastIndexByte(text, '@'):]
		}
		return cmp.Or(refuseSecond(secondInRegex, string(key.Parts().Regex)), checkParameters(tail))
	default:
		return checkParameters(text)
	}
}

func refuseSecond(sign *regexp.Regexp, text string) error {
	if sign.MatchString(text) {
		return errSecond
	}
	return nil
}

func checkParameters(text string) error {
	if start := strings.IndexAny(text, ";?"); start >= 0 {
		return refuseSecond(secondInParameters, text[start:])
	}
	return nil
}

func checkExactSIP(text string) error {
	scheme, uri, _ := strings.Cut(text, ":")
	user, host, hasUser := strings.Cut(uri, "@")
	if !hasUser {
		return checkParameters(uri)
	}
	if err := cmp.Or(refuseSecond(secondInUser, user), checkParameters(host)); err != nil {
		return err
	}
	if wildcard, ok := meantWildcard(user); ok {
		literal := strings.NewReplacer("!", "%21", "*", "%2A").Replace(user)
		return fmt.Errorf("this would match only itself; write %[1]s:%[2]s@%[4]s for a wildcard, or %[1]s:%[3]s@%[4]s for that very user",
			scheme, wildcard, literal, host)
	}
	return nil
}

// meantWildcard recognises a user part, as written, that is a wildcard with one ! mark or none.
func meantWildcard(user string) (wildcard string, ok bool) {
	mark, star := strings.IndexByte(user, '!'), strings.HasSuffix(user, "*")
	if mark < 0 && !star {
		return "", false
	}
	switch regex := regexSyntax.FindStringIndex(user); {
	case regex == nil:
		return strings.ReplaceAll(strings.TrimRight(user, "*"), "!", "%21") + "!.*!", star
	case mark < 0:
		return user[:regex[0]] + "!" + user[regex[0]:] + "!", true
	case mark < regex[0]:
		return user + "!", true
	default:
		return user[:regex[0]] + "!" + user[regex[0]:], true
	}
}
