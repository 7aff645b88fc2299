package config

import (
	"fmt"
	"math"
	"slices"

	"go.yaml.in/yaml/v3"
)

// Permissions are one AS's row of the permissions list (TS 29.328 §6.2).
type Permissions struct {
	Pull, Update, Subscribe References
}

// References is a set of Sh Data-References, in order.
type References []uint32

// Has reports whether the set holds a Data-Reference.
func (r References) Has(reference uint32) bool { return slices.Contains(r, reference) }

// lastKnown ends our table. Of later releases' Data-References we cannot say what is allowed.
const lastKnown = 33

// grantable is the Operations column of TS 29.328 table 7.6.1, Release 14.
var grantable = Permissions{
	Pull:      References{0, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 24, 26, 27, 28, 29, 30, 31, 32, 33},
	Update:    References{0, 18, 19, 24, 27},
	Subscribe: References{0, 10, 11, 12, 13, 16, 18, 19, 21, 22, 23, 25, 28, 29, 33},
}

func (d *decoder) permissions(to **Permissions) field {
	grants := func(granted *References, allowed References) field {
		return func(key string, n *yaml.Node) {
			scalars(d, (*[]uint32)(granted), func(s string) (uint32, error) {
				if reference, err := between[uint32](0, math.MaxInt32)(s); err == nil && (allowed.Has(reference) || reference > lastKnown) {
					return reference, nil
				}
				return 0, fmt.Errorf("TS 29.328 table 7.6.1 allows %s only for the Data-References %v, and we for any above %d", key, allowed, lastKnown)
			})(key, n)
			slices.Sort(*granted)
			*granted = slices.Compact(*granted)
		}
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
