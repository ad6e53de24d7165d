package portal

import (
	"go.uber.org/zap/zapcore"
	"golang.org/x/time/rate"
)

// limitAll passes a few lines a second, whatever their text. zap's own sampler
// goes by the text, which in net/http's log holds the peer's port.
func limitAll(core zapcore.Core) zapcore.Core {
	return limitedCore{core, rate.NewLimiter(1, 5)}
}

type limitedCore struct {
	zapcore.Core
	limiter *rate.Limiter
}

func (c limitedCore) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if !c.limiter.Allow() {
		return checked
	}
	return c.Core.Check(e, checked)
}
