<?xml version="1.0" encoding="UTF-8"?>
<llrp:RO_ACCESS_REPORT xmlns:llrp="http://www.llrp.org/ltk/schema/core/encoding/xml/1.0" Version="1" MessageID="7">
  <llrp:TagReportData>
    <llrp:EPC_96>
      <llrp:EPC>3074257bf7194e4000001a85</llrp:EPC>
    </llrp:EPC_96>
  </llrp:TagReportData>
  <llrp:TagReportData>
    <llrp:EPCData>
      <llrp:EPC Count="96">3074257bf7194e4000001a86</llrp:EPC>
    </llrp:EPCData>
  </llrp:TagReportData>
</llrp:RO_ACCESS_REPORT>
