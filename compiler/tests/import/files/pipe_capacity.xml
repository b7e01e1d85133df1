<!--
Capacity 0 is unlimited, a firing may put back what it takes, and a blank inhibitor needs no tokens.
value at(0, Small + 10 * Large + 100 * Flag) = 154
reports throughput(loop) = 1
-->
<pnml>
  <net id="net">
    <place id="Small"><capacity><value>4</value></capacity></place>
    <place id="Large"><capacity><value>0</value></capacity></place>
    <place id="Stock"><initialMarking><value>Default,5</value></initialMarking></place>
    <place id="Flag"></place>
    <transition id="fill"><rate><value>1</value></rate><timed><value>false</value></timed></transition>
    <transition id="move"><rate><value>1</value></rate><timed><value>false</value></timed></transition>
    <transition id="raise"><rate><value>1</value></rate><timed><value>false</value></timed></transition>
    <transition id="loop"><rate><value>1</value></rate><timed><value>true</value></timed></transition>
    <arc id="fill to Small" source="fill" target="Small"><inscription><value>2</value></inscription></arc>
    <arc id="Stock to move" source="Stock" target="move"></arc>
    <arc id="move to Large" source="move" target="Large"></arc>
    <arc id="raise to Flag" source="raise" target="Flag"></arc>
    <arc id="Flag to raise" source="Flag" target="raise"><inscription><value></value></inscription><type value="inhibitor"/></arc>
    <arc id="Small to loop" source="Small" target="loop"></arc>
    <arc id="loop to Small" source="loop" target="Small"></arc>
  </net>
</pnml>
