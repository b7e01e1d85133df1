<!--
Colours come in any order, and may be left out.
reports tokens(P[Red]) = 2
reports tokens(Q[Default]) = 1
reports tokens(Q[Red]) = 0
-->
<pnml>
  <net id="net">
    <token id="Default"/>
    <token id="Red"/>
    <place id="P"><initialMarking><value>Red,3,Default,0</value></initialMarking></place>
    <place id="Q"></place>
    <place id="Once"><initialMarking><value>1</value></initialMarking></place>
    <transition id="t"><rate><value>1</value></rate><timed><value>false</value></timed></transition>
    <transition id="tick"><rate><value>1</value></rate><timed><value>true</value></timed></transition>
    <arc id="P to t" source="P" target="t"><inscription><value>Default,0,Red,1</value></inscription></arc>
    <arc id="Once to t" source="Once" target="t"><inscription><value>Default,1</value></inscription></arc>
    <arc id="t to Q" source="t" target="Q"><inscription><value>Red,0,Default,1</value></inscription></arc>
  </net>
</pnml>
