/* An STM32F405 with USART1 on PA9 (transmit) and PA10 (receive). It needs no crystal. */
#include "board.h"

#define CLOCK_HZ 168000000

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define HSI_READY (1u << 1)
#define PLL_ON (1u << 24)
#define PLL_READY (1u << 25)
#define FLASH_ACR REGISTER(0x40023C00)

#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_PUPDR REGISTER(0x4002000C)
#define GPIOA_AFRH REGISTER(0x40020024)

#define USART_SR REGISTER(0x40011000)
#define USART_DR REGISTER(0x40011004)
#define USART_BRR REGISTER(0x40011008)
#define USART_CR1 REGISTER(0x4001100C)
#define RECEIVED (1u << 5)
#define CAN_TRANSMIT (1u << 7)

#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_CNT REGISTER(0x40000024)

BOARD_UART_IRQ(37);

static void run_at_full_speed(void) {
    FLASH_ACR = 0x705; /* both caches, prefetch, five wait states */
    /* The internal 16 MHz, / 16 * 336 / 2. */
    RCC_PLLCFGR = (RCC_PLLCFGR & 0xF0BC8000) | 7u << 24 | 336u << 6 | 16;
    RCC_CR |= PLL_ON;
    while (!(RCC_CR & PLL_READY)) continue;
    RCC_CFGR = 4u << 13 | 5u << 10; /* APB2 at a half, APB1 at a quarter */
    RCC_CFGR |= 2;
    while ((RCC_CFGR >> 2 & 3) != 2) continue;
}

uint32_t board_start(void) {
    /* QEMU has no clock controller: it reads as zero, and the chip is at full speed already. */
    if (RCC_CR & HSI_READY) run_at_full_speed();
    RCC_AHB1ENR |= 1; /* GPIOA */
    RCC_APB1ENR |= 1; /* TIM2 */
    RCC_APB2ENR |= 1u << 4; /* USART1 */
    (void)RCC_APB2ENR; /* a peripheral needs two cycles after its clock starts */
    GPIOA_AFRH |= 0x77u << 4;
    GPIOA_PUPDR |= 1u << 20; /* so that an unplugged receive line is idle */
    GPIOA_MODER |= 0xAu << 18;
    USART_BRR = (CLOCK_HZ / 2 + WZCAM_BAUD / 2) / WZCAM_BAUD;
    USART_CR1 = 0x202C; /* on, both directions, interrupt on receive */
    TIM2_CR1 = 1;
    return CLOCK_HZ;
}

void board_uart_put(uint8_t byte) {
    while (!(USART_SR & CAN_TRANSMIT)) continue;
    USART_DR = byte;
}

int32_t board_uart_get(void) { return USART_SR & RECEIVED ? (uint8_t)USART_DR : -1; }

uint32_t board_timer(void) { return TIM2_CNT; }
