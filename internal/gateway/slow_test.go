package gateway_test

import (
	"sync"
	"testing"
)

// These cases each idle for about 3 s of real time. As parallel tests they would do so in turns, since
// go test runs only as many at once as there are cores.
func TestOutagesOfAlarmsAndUnlocks(t *testing.T) {
	t.Parallel()
	var cases sync.WaitGroup
	for name, test := range map[string]func(*testing.T){
		"an answer is held back":      anAnswerThatIsHeldBackOpensNothing,
		"no gateway may take it":      aRequestThatNoGatewayMayTakeIsWithdrawn,
		"an alarm outlasts a restart": anAlarmOutlastsAnOutageAndARestartAndCountsOnce,
		"alarms wait for a portal":    alarmsWaitForAPortalThatIsBack,
	} {
		cases.Go(func() { t.Run(name, test) })
	}
	cases.Wait()
}
