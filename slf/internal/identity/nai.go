package identity

import (
	"bytes"
	"unicode"
	"unicode/utf8"
)

// setPrivate reads a private identity (TS 23.003 §13.3).
func (id *Identity) setPrivate(name []byte) error {
	user, domain, err := splitNAI(name)
	if err != nil {
		return err
	}
	if err := id.setNAI(Private, user, domain); err != nil {
		return err
	}
	id.addHomeAliases(len(domain))
	return nil
}

// setNAI builds the key of a network access identifier. It is not a URI, so it has no escapes.
func (id *Identity) setNAI(kind Kind, user, domain []byte) error {
	if err := id.begin(kind, domain); err != nil {
		return err
	}
	return id.add(user)
}

// splitNAI splits user@domain. The domain is empty for a name without one.
func splitNAI(name []byte) (user, domain []byte, err error) {
	user = name
	if i := bytes.LastIndexByte(name, '@'); i >= 0 {
		user, domain = name[:i], name[i+1:]
		// A CSCF may derive the name from a SIP URI, whose host can be an address.
		if err := checkHostPort(domain); err != nil {
			return nil, nil, err
		}
	}
	if len(user) == 0 {
		return nil, nil, errNoUser
	}
	if string(user) == "*" {
		return nil, nil, errStarUser
	}
	return user, domain, checkUser(user)
}

// checkUser refuses what cannot be seen in a file, since it would hide why an entry never matches.
func checkUser(user []byte) error {
	for i := 0; i < len(user); {
		if c := user[i]; ' ' < c && c <= '~' {
			i++
			continue
		}
		r, size := utf8.DecodeRune(user[i:])
		if size == 1 || !unicode.IsPrint(r) {
			return errUser
		}
		i += size
	}
	return nil
}
