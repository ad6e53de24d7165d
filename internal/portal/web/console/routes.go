package console

func (c *console) routes() map[string]handler {
	// Any token may be shown a page. Only an admin is asked to confirm a change, and may make it.
	show := func(h handler) handler { return c.signedIn(c.inTurn(h)) }
	ask := func(h handler) handler { return c.signedIn(adminOnly(c.inTurn(h))) }
	change := func(h handler) handler { return c.signedIn(adminOnly(withForm(c.inTurn(h)))) }
	return map[string]handler{
		"GET /sign-in":   c.showSignIn,
		"POST /sign-in":  c.signIn,
		"GET /enter":     c.enter,
		"POST /sign-out": c.signedIn(withForm(c.signOut)),

		"GET /{$}":      c.signedIn(c.overview),
		"GET /refusals": c.signedIn(c.refusals),

		"GET /alarms":              show(c.alarms),
		"POST /alarms/acknowledge": change(c.acknowledgeAlarms),

		"GET /gateways":                show(c.gateways),
		"POST /gateways":               change(c.addGateway),
		"GET /gateways/{name}/rotate":  ask(askToRotate),
		"POST /gateways/{name}/rotate": change(c.rotateGateway),
		"GET /gateways/{name}/revoke":  ask(askToRevokeGateway),
		"POST /gateways/{name}/revoke": change(c.revokeGateway),

		"GET /tags":               show(c.tags),
		"GET /tags/{epc}":         show(c.tag),
		"GET /tags/{epc}/revoke":  ask(c.askToRevokeTag),
		"POST /tags/{epc}/revoke": change(c.revokeTag),
		"GET /upload":             c.signedIn(adminOnly(c.showUpload)),
		"POST /upload":            c.signedIn(adminOnly(c.upload)),

		"GET /doors":                show(c.doors),
		"POST /doors":               change(c.addDoor),
		"GET /doors/{id}":           show(c.door),
		"POST /doors/{id}/grant":    change(c.grant),
		"POST /doors/{id}/withdraw": change(c.withdraw),
		"POST /doors/{id}/unlock":   c.signedIn(adminOnly(withForm(c.unlock))),
	}
}
