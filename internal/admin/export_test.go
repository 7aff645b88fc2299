package admin

import "dra/internal/config"

// Roles returns the least role of each route, by its pattern.
func Roles() map[string]config.Role {
	roles := map[string]config.Role{}
	for _, r := range routes(new(Subscribers), nil) {
		roles[r.pattern] = r.role
	}
	return roles
}
