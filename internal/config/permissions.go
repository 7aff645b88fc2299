package config

import (
	"fmt"

	"go.yaml.in/yaml/v3"
)

// Permissions are one AS's row of the permissions list (TS 29.328 §6.2).
type Permissions struct {
	Pull, Update, Subscribe References
}

// References is a set of Sh Data-References.
type References uint64

// Has reports whether the set holds a Data-Reference.
func (r References) Has(reference uint32) bool { return r>>reference&1 == 1 }

func references(list ...uint32) (r References) {
	for _, reference := range list {
		r |= 1 << reference
	}
	return r
}

// grantable is the Operations column of TS 29.328 table 7.6.1, Release 14.
var grantable = Permissions{
	Pull:      references(0, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 24, 26, 27, 28, 29, 30, 31, 32, 33),
	Update:    references(0, 18, 19, 24, 27),
	Subscribe: references(0, 10, 11, 12, 13, 16, 18, 19, 21, 22, 23, 25, 28, 29, 33),
}

// List returns the set in order.
func (r References) List() (list []uint32) {
	for reference := range uint32(64) {
		if r.Has(reference) {
			list = append(list, reference)
		}
	}
	return list
}

func (d *decoder) permissions(to **Permissions) field {
	grants := func(granted *References, allowed References) field {
		return d.list(func(key string, n *yaml.Node) {
			var one References
			scalar(d, &one, func(s string) (References, error) {
				if reference, err := between[uint32](0, 63)(s); err == nil && allowed.Has(reference) {
					return references(reference), nil
				}
				return 0, fmt.Errorf("TS 29.328 table 7.6.1 allows %s only for the Data-References %v", key, allowed.List())
			})(key, n)
			*granted |= one
		})
	}
	return func(key string, n *yaml.Node) {
		p := new(Permissions)
		d.mapping(key, n, fields{
			"pull":      grants(&p.Pull, grantable.Pull),
			"update":    grants(&p.Update, grantable.Update),
			"subscribe": grants(&p.Subscribe, grantable.Subscribe),
		})
		*to = p
	}
}
