// Cell models for the virtual board. They have no delays.

`define PLL(name, pin, core, global) \
module name (pin, core, global, PLLOUTCOREA, PLLOUTGLOBALA, EXTFEEDBACK, DYNAMICDELAY, LOCK, \
             BYPASS, RESETB, LATCHINPUTVALUE, SDO, SDI, SCLK); \
  parameter FEEDBACK_PATH = "SIMPLE", PLLOUT_SELECT = "GENCLK", PLLOUT_SELECT_PORTB = "GENCLK", \
            DELAY_ADJUSTMENT_MODE_FEEDBACK = "FIXED", DELAY_ADJUSTMENT_MODE_RELATIVE = "FIXED", \
            FDA_FEEDBACK = 0, FDA_RELATIVE = 0, DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0, \
            ENABLE_ICEGATE = 0, ENABLE_ICEGATE_PORTA = 0, ENABLE_ICEGATE_PORTB = 0, \
            SHIFTREG_DIV_MODE = 0, TEST_MODE = 0; \
  input pin, EXTFEEDBACK, BYPASS, RESETB, LATCHINPUTVALUE, SDI, SCLK; \
  input [7:0] DYNAMICDELAY; \
  output core, global, PLLOUTCOREA, PLLOUTGLOBALA, LOCK, SDO; \
  pll_model model (pin, RESETB && !BYPASS, global, LOCK); \
  assign {core, PLLOUTCOREA, PLLOUTGLOBALA, SDO} = {global, pin, pin, 1'b0}; \
endmodule

`PLL(SB_PLL40_PAD, PACKAGEPIN, PLLOUTCORE, PLLOUTGLOBAL)
`PLL(SB_PLL40_CORE, REFERENCECLK, PLLOUTCORE, PLLOUTGLOBAL)
`PLL(SB_PLL40_2_PAD, PACKAGEPIN, PLLOUTCOREB, PLLOUTGLOBALB)

// A plain input or a plain output.
module SB_IO (inout PACKAGE_PIN, input D_OUT_0, input OUTPUT_ENABLE, output D_IN_0);
  parameter PIN_TYPE = 0, PULLUP = 0, IO_STANDARD = "";
  generate
    if (PIN_TYPE[5:2]) assign PACKAGE_PIN = D_OUT_0;
    else assign D_IN_0 = PACKAGE_PIN;
  endgenerate
endmodule

// A write leaves the real cell's output undefined. Here it is inverted, so that a use shows.
module SB_SPRAM256KA (input [13:0] ADDRESS, input [15:0] DATAIN, input [3:0] MASKWREN,
                      input WREN, CHIPSELECT, CLOCK, STANDBY, SLEEP, POWEROFF,
                      output reg [15:0] DATAOUT);
  reg [15:0] words [0:16383];
  integer nibble;
  always @(posedge CLOCK)
    if (CHIPSELECT && !STANDBY && !SLEEP && POWEROFF) begin
      DATAOUT <= WREN ? ~DATAOUT : words[ADDRESS];
      for (nibble = 0; nibble < 4; nibble = nibble + 1)
        if (WREN && MASKWREN[nibble]) words[ADDRESS][4 * nibble +: 4] <= DATAIN[4 * nibble +: 4];
    end
endmodule
